package crypto

import (
	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

// The two libraries exchange points that are already known to be valid, in
// uncompressed form, so a failure here is a bug and not bad input.

func g1ToCIRCL(p *bls.G1Affine) *circl.G1 {
	raw, out := p.RawBytes(), new(circl.G1)
	must(out.SetBytes(raw[:]))
	return out
}

func g2ToCIRCL(p *bls.G2Affine) *circl.G2 {
	raw, out := p.RawBytes(), new(circl.G2)
	must(out.SetBytes(raw[:]))
	return out
}

func g1FromCIRCL(point *circl.G1) (p bls.G1Affine) {
	raw := point.Bytes()
	p.X.SetBytes(raw[:48])
	p.Y.SetBytes(raw[48:])
	return p
}

func g2FromCIRCL(point *circl.G2) (p bls.G2Affine) {
	raw := point.Bytes()
	p.X.A1.SetBytes(raw[:48])
	p.X.A0.SetBytes(raw[48:96])
	p.Y.A1.SetBytes(raw[96:144])
	p.Y.A0.SetBytes(raw[144:])
	return p
}

// g2Power returns base^exponent, computed in constant time.
func g2Power(base *circl.G2, exponent *circl.Scalar) bls.G2Affine {
	var power circl.G2
	power.ScalarMult(exponent, base)
	return g2FromCIRCL(&power)
}
