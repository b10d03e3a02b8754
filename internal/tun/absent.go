package tun

// Absent stands in for a device that was deleted, until there is a new one.
type Absent struct{ refused int }

// Fd implements Device, with a descriptor that poll ignores.
func (*Absent) Fd() int { return -1 }

// Read implements Device.
func (*Absent) Read(int, func([]byte)) error { return nil }

// Write implements Device.
func (a *Absent) Write([]byte) { a.refused++ }

// Flush implements Device.
func (a *Absent) Flush() (refused int) {
	refused, a.refused = a.refused, 0
	return refused
}

// Close implements Device.
func (*Absent) Close() error { return nil }
