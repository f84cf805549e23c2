package crypto

import (
	"crypto/sha512"
	"encoding/binary"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

const (
	domain   = "maskledger/v1/"
	shardDST = "MASKLEDGER-V1-SHARD_BLS12381G1_XMD:SHA-256_SSWU_RO_"
	phiSize  = sha512.Size384
)

// phi is the paper's uniform mapping, separated by purpose and shard index.
func phi(label string, index int, z *bls.GT) [phiSize]byte {
	element := z.Bytes()
	input := make([]byte, 0, 32+len(element))
	input = append(append(input, domain...), label...)
	input = binary.BigEndian.AppendUint32(input, uint32(index))
	return sha512.Sum384(append(input, element[:]...))
}

// basePoints caches H(i). A pool's shard count bounds it.
var basePoints sync.Map

// basePoint returns H(index), whose discrete logarithm nobody knows.
func basePoint(index int) bls.G1Affine {
	if p, ok := basePoints.Load(index); ok {
		return p.(bls.G1Affine)
	}
	p, err := bls.HashToG1(binary.BigEndian.AppendUint32(nil, uint32(index)), []byte(shardDST))
	must(err)
	basePoints.Store(index, p)
	return p
}
