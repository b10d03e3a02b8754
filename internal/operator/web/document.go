package web

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"strconv"
	"time"

	"castor/internal/operator/serve"
)

// document is the latest that the backend has said on one question. web/src/api.ts has its JSON.
type document struct {
	// Tag changes with the value, also across restarts and from node to node. It is "" without one.
	Tag        string  `json:"tag"`
	AgeSeconds float64 `json:"age_s"`
	// Pending says that a newer one is worth asking for soon.
	Pending bool `json:"pending"`
	// Error is why the last try has failed, which leaves the value as it was.
	Error string `json:"error"`

	// value is JSON, and is never written to.
	value       []byte
	made, tried time.Time
}

func (d *document) settle(value []byte, err error) {
	if d.Pending, d.Error, d.tried = false, "", time.Now(); err != nil {
		d.Error = err.Error()
		return
	}
	d.Tag, d.value, d.made = strconv.FormatUint(rand.Uint64(), 36), value, d.tried
}

// response leaves the value out for a viewer who has it.
func (d document) response(have string) serve.Response {
	if d.value != nil {
		d.AgeSeconds = time.Since(d.made).Round(time.Second).Seconds()
	}
	envelope, _ := json.Marshal(d) // it has only text, a flag and a finite number
	body := [][]byte{envelope}
	if d.value != nil && have != d.Tag {
		body = [][]byte{bytes.TrimSuffix(envelope, []byte("}")), []byte(`,"value":`), d.value, []byte("}")}
	}
	return serve.Response{Status: serve.OK, Type: "application/json", Body: body}
}
