package web

import (
	"context"
	"encoding/json"
	"net/netip"
	"slices"
	"sync"
	"time"

	"castor/internal/operator/control"
)

// Pace bounds the work that viewers cause, however many they are.
type Pace struct {
	// Fresh is how long a document, or the failure to get it, is served before the backend is asked again.
	Fresh time.Duration
	// TraceGap is the rest between the end of one trace and the start of the next, to whichever node.
	TraceGap time.Duration
}

// DefaultPace is castord's.
var DefaultPace = Pace{Fresh: 10 * time.Second, TraceGap: 3 * time.Second}

const (
	// backendTimeout is well above the 5 s of a survey.
	backendTimeout = 20 * time.Second
	// keepTime is how long the documents outlast their last viewer.
	keepTime = 30 * time.Second
	// maxTraces bounds the traces that are kept.
	maxTraces = 16
	// maxBackoff is the longest rest between surveys, in times Pace.Fresh.
	maxBackoff = 16
)

// documents holds what viewers share. A request for one that is stale starts its renewal, and gets the stale one.
type documents struct {
	backend Backend
	pace    Pace
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	unused  *time.Timer

	mu           sync.Mutex
	health, mesh document
	traces       map[string]*document
	// addresses has, by id, the nodes of the latest map. Only those are traced, so no viewer can cause a search for a made-up one.
	addresses  map[string]netip.Addr
	tracing    bool
	surveyRest time.Duration
	traced     time.Time
}

func newDocuments(backend Backend, pace Pace) *documents {
	d := &documents{backend: backend, pace: pace, surveyRest: pace.Fresh, traces: map[string]*document{}}
	d.ctx, d.cancel = context.WithCancel(context.Background())
	d.unused = time.AfterFunc(keepTime, d.forget)
	return d
}

func (d *documents) close() {
	d.cancel()
	d.running.Wait()
	d.unused.Stop()
}

// forget frees the memory, and spares the next viewer a map from long ago.
func (d *documents) forget() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.health.Pending || d.mesh.Pending || d.tracing {
		d.unused.Reset(keepTime)
		return
	}
	d.health, d.mesh, d.addresses = document{}, document{}, nil
	clear(d.traces)
}

func (d *documents) node() document {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.isDue(&d.health, d.pace.Fresh) {
		d.renew(&d.health, func(ctx context.Context) ([]byte, error) {
			name, report, err := d.backend.Examine(ctx)
			if err != nil {
				return nil, err
			}
			return json.Marshal(healthOf(name, report))
		})
	}
	return d.health
}

func (d *documents) survey() document {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.isDue(&d.mesh, d.surveyRest) {
		d.renew(&d.mesh, func(ctx context.Context) ([]byte, error) {
			mesh, err := d.backend.Map(ctx)
			if err != nil {
				return nil, err
			}
			d.noteAddresses(mesh)
			d.adaptSurveyRest(mesh)
			return json.Marshal(forDisplay(mesh))
		})
	}
	return d.mesh
}

// adaptSurveyRest backs off when nodes have had too many surveys, as they have when pages are open at many of them.
func (d *documents) adaptSurveyRest(mesh control.Map) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if slices.ContainsFunc(mesh.Nodes, func(n control.MapNode) bool { return n.Declined }) {
		d.surveyRest = min(4*d.surveyRest, maxBackoff*d.pace.Fresh)
	} else {
		d.surveyRest = max(d.surveyRest-d.surveyRest/8, d.pace.Fresh)
	}
}

// noteAddresses takes IPv6 addresses, which follow from the keys and so can't be disputed.
func (d *documents) noteAddresses(mesh control.Map) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.addresses = map[string]netip.Addr{}
	for _, node := range mesh.Nodes {
		if node.ID != mesh.Self && node.IPv6.IsValid() {
			d.addresses[node.ID] = node.IPv6
		}
	}
}

// trace leaves a viewer whose turn has not come to ask again. So nothing is queued, and no trace outlasts its viewers.
func (d *documents) trace(id string) document {
	d.mu.Lock()
	defer d.mu.Unlock()
	address, known := d.addresses[id]
	if !known {
		return document{Error: "the latest survey has no address for this node"}
	}
	trace := d.traces[id]
	if trace == nil {
		trace = &document{}
	}
	if !d.isDue(trace, d.pace.Fresh) {
		return *trace
	}
	if d.tracing || time.Since(d.traced) < d.pace.TraceGap {
		waiting := *trace
		waiting.Pending = true
		return waiting
	}
	d.tracing, d.traces[id] = true, trace
	d.renew(trace, func(ctx context.Context) ([]byte, error) {
		defer d.endTrace()
		path, err := d.backend.Trace(ctx, address.String())
		if err != nil {
			return nil, err
		}
		return json.Marshal(path)
	})
	d.trimTraces()
	return *trace
}

func (d *documents) endTrace() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tracing, d.traced = false, time.Now()
}

func (d *documents) trimTraces() {
	if len(d.traces) <= maxTraces {
		return
	}
	oldest := ""
	for id, trace := range d.traces {
		if !trace.Pending && (oldest == "" || trace.tried.Before(d.traces[oldest].tried)) {
			oldest = id
		}
	}
	delete(d.traces, oldest)
}

// isDue also notes that there is a viewer. The caller holds mu.
func (d *documents) isDue(doc *document, rest time.Duration) bool {
	d.unused.Reset(keepTime)
	return !doc.Pending && time.Since(doc.tried) >= rest
}

// renew fetches in the background, so a viewer who leaves does not end what others wait for. The caller holds mu.
func (d *documents) renew(doc *document, fetch func(context.Context) ([]byte, error)) {
	doc.Pending = true
	d.running.Go(func() {
		ctx, cancel := context.WithTimeout(d.ctx, backendTimeout)
		defer cancel()
		value, err := fetch(ctx)
		d.mu.Lock()
		defer d.mu.Unlock()
		doc.settle(value, err)
	})
}
