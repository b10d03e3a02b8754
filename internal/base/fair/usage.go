package fair

// Usage says how full one bounded table is. docs/limits.md has a row for each Name.
type Usage struct {
	Name        string
	Used, Limit int
}
