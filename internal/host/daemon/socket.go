package daemon

import (
	"context"
	"time"

	"castor/internal/operator/control"
	"castor/internal/operator/store"
)

// serveControl opens the control socket. With --dir that lies on a disk, and if the
// disk is full or read-only, routing goes on and the socket comes when it can.
func (d *daemon) serveControl() (stop func(), err error) {
	server, err := control.Listen(d.Layout.Socket(), d)
	if err != nil && store.DiskRemedy(err) == "" {
		return nil, err
	}
	if err != nil {
		d.log.Warn("no control socket", "error", err.Error()+store.DiskRemedy(err))
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		for server == nil {
			select {
			case <-ctx.Done():
				return
			case <-time.After(retryDelay):
				server, _ = control.Listen(d.Layout.Socket(), d) // the log has said why not
			}
		}
		<-ctx.Done()
		_ = server.Close() // the next run replaces a socket that is left
	}()
	return func() { cancel(); <-done }, nil
}
