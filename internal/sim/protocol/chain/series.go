package chain

// A Series has chains for so many sequence numbers, which last SEAD 21 minutes.
const (
	seriesHeight = 8
	Sequences    = 1 << seriesHeight
)

// Series is a node's chains, one for each sequence number from 0.
type Series interface {
	Head(sequence int) Hash
	// Path returns what a Verifier needs besides the chain's anchor.
	Path(sequence int) []Hash
	// Verifier returns one that knows only the series' public value.
	Verifier() Verifier
}

// Verifier tells whether an anchor is that of a sequence number's chain.
type Verifier interface {
	Verify(h *Hasher, sequence int, anchor Hash, path []Hash) bool
}

// linked is SEAD's one long chain, in which each sequence number's anchor is the head of the one before.
type linked struct {
	chain Chain
	// anchors ends with the secret.
	anchors [Sequences + 1]Hash
}

// NewLinked returns the series of chapter 6. A verifier's work grows with the sequence numbers that it has missed.
func NewLinked(c Chain, secret Hash) Series {
	l := &linked{chain: c}
	l.anchors[Sequences] = secret
	for i := Sequences - 1; i >= 0; i-- {
		l.anchors[i] = c.Anchor(new(Hasher), l.anchors[i+1])
	}
	return l
}

func (l *linked) Head(sequence int) Hash { return l.anchors[sequence+1] }
func (*linked) Path(int) []Hash          { return nil }
func (l *linked) Verifier() Verifier     { return &newest{chain: l.chain, anchor: l.anchors[0]} }

// newest is the latest anchor of a linked series that was found true.
type newest struct {
	chain    Chain
	sequence int
	anchor   Hash
}

func (n *newest) Verify(h *Hasher, sequence int, anchor Hash, _ []Hash) bool {
	back := func(v Hash, sequences int) Hash {
		for range sequences {
			v = n.chain.Anchor(h, v)
		}
		return v
	}
	if sequence <= n.sequence {
		return back(n.anchor, n.sequence-sequence) == anchor
	}
	if back(anchor, sequence-n.sequence) != n.anchor {
		return false
	}
	n.sequence, n.anchor = sequence, anchor
	return true
}

// rooted has unrelated chains, whose anchors are the leaves of a tree.
type rooted struct {
	secret  Hash
	anchors tree
}

// NewRooted returns tree-authenticated chains (section 8.2.3). A verifier's work is the same for any sequence number.
func NewRooted(c Chain, secret Hash) Series {
	r, h := &rooted{secret: secret}, new(Hasher)
	r.anchors = newTree(h, seriesHeight, func(sequence int) Hash { return c.Anchor(h, r.Head(sequence)) })
	return r
}

func (r *rooted) Head(sequence int) Hash   { return new(Hasher).Sum(r.secret, Hash(sequence)) }
func (r *rooted) Path(sequence int) []Hash { return r.anchors.path(sequence) }
func (r *rooted) Verifier() Verifier       { return root(r.anchors.root()) }

type root Hash

func (r root) Verify(h *Hasher, sequence int, anchor Hash, path []Hash) bool {
	return climb(h, anchor, sequence, path) == Hash(r)
}
