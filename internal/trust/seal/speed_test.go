package seal

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"golang.org/x/crypto/blake2b"
	"golang.org/x/crypto/blake2s"
	"golang.org/x/crypto/chacha20poly1305"

	"castor/internal/wire"
)

// These benchmarks compare the candidates for each job. GODEBUG=cpu.aes=off and
// the like show a processor without the instructions: see docs/performance.md.

func BenchmarkCipher(b *testing.B) {
	const packetSize, frameSize = 1320, 1420
	buffer := make([]byte, frameSize+Overhead)
	for name, c := range map[string]*Cipher{"aes-gcm": NewCipher(Key{}, wire.FeatureAES), "chacha20-poly1305": NewCipher(Key{}, 0)} {
		b.Run(name+"/seal-packet", func(b *testing.B) {
			for b.Loop() {
				c.Seal(buffer[:0], 1, buffer[:packetSize], nil)
			}
		})
		b.Run(name+"/tag-frame", func(b *testing.B) {
			for b.Loop() {
				c.Seal(buffer[:frameSize], 1, nil, buffer[:frameSize])
			}
		})
	}
}

// BenchmarkWireGuard is what wireguard-go's cipher does for a packet: it seals it at the start of each hop, and opens it at the end.
func BenchmarkWireGuard(b *testing.B) {
	aead, nonce := must(chacha20poly1305.New(make([]byte, chacha20poly1305.KeySize))), make([]byte, chacha20poly1305.NonceSize)
	for _, size := range []int{92, 1320} {
		const padding = 16
		packet := make([]byte, (size+padding-1)/padding*padding)
		sealed, buffer := aead.Seal(nil, nonce, packet, nil), make([]byte, 0, len(packet)+Overhead)
		b.Run(fmt.Sprintf("seal/%dB", size), func(b *testing.B) {
			for b.Loop() {
				aead.Seal(buffer, nonce, packet, nil)
			}
		})
		b.Run(fmt.Sprintf("open/%dB", size), func(b *testing.B) {
			for b.Loop() {
				must(aead.Open(buffer, nonce, sealed, nil))
			}
		})
	}
}

// BenchmarkHash hashes as much as an inner node of a tree.
func BenchmarkHash(b *testing.B) {
	input := make([]byte, 1+2*wire.HashSize)
	for name, sum := range map[string]func([]byte) [32]byte{"sha256": sha256.Sum256, "blake2s": blake2s.Sum256, "blake2b": blake2b.Sum256} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				sum(input)
			}
		})
	}
}
