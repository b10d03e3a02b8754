package chain

// One step of a Merkle-Winternitz chain (section 8.2.4) signs 80 bits, four with each branch.
const (
	digitBits        = 4
	maxDigit         = 1<<digitBits - 1
	messageBranches  = 8 * HashSize / digitBits
	checksumBranches = 3
	// SignatureLength is the number of hashes in such a signature.
	SignatureLength = messageBranches + checksumBranches
)

// digits says how far along each branch a message's signature lies. Whoever
// moves on along one branch would have to move back along one of the checksum's.
func digits(message Hash) (d [SignatureLength]int) {
	checksum := 0
	for i := range messageBranches {
		d[i] = int(message >> (digitBits * i) & maxDigit)
		checksum += maxDigit - d[i]
	}
	for i := range checksumBranches {
		d[messageBranches+i] = checksum >> (digitBits * i) & maxDigit
	}
	return d
}

func sign(h *Hasher, head, message Hash) (signature []Hash) {
	for branch, digit := range digits(message) {
		signature = append(signature, h.repeat(h.Sum(head, Hash(1+branch)), digit))
	}
	return signature
}

// headAfter returns the chain's next head if the signature is that of the message.
func headAfter(h *Hasher, signature []Hash, message Hash) (next Hash) {
	for branch, digit := range digits(message) {
		next = h.Sum(next, h.repeat(signature[branch], maxDigit-digit))
	}
	return next
}

// skip moves on by so many heads. Any message leads to the same.
func skip(h *Hasher, head Hash, heads int) Hash {
	for range heads {
		head = headAfter(h, sign(h, head, 0), 0)
	}
	return head
}
