package fair

// Pool keeps a bounded number of used values for reuse.
type Pool[T any] struct {
	spare []*T
	limit int
}

// NewPool returns a pool that keeps at most limit values.
func NewPool[T any](limit int) Pool[T] { return Pool[T]{limit: limit} }

// Get returns a zero value, or a used one as it was put back.
func (p *Pool[T]) Get() *T {
	last := len(p.spare) - 1
	if last < 0 {
		return new(T)
	}
	v := p.spare[last]
	p.spare = p.spare[:last]
	return v
}

// Put takes back a value that nothing else refers to.
func (p *Pool[T]) Put(v *T) {
	if len(p.spare) < p.limit {
		p.spare = append(p.spare, v)
	}
}
