package main

import (
	"math/big"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	limbs      = 8
	limbBits   = 52
	vectorSize = 64
)

// A field is its constants. Each is a number in 52-bit limbs, one copy for all lanes.
type field struct{ modulus, offset, negInverse, reciprocal, mask operand.Mem }

func constant(name string, value *big.Int) operand.Mem {
	symbol := build.GLOBL(name, build.RODATA|build.NOPTR)
	for at := 0; at*limbBits < value.BitLen(); at++ {
		shifted := new(big.Int).Rsh(value, uint(at*limbBits))
		build.DATA(8*at, operand.U64(shifted.And(shifted, big.NewInt(1<<limbBits-1)).Uint64()))
	}
	return symbol
}

// An instruction takes its operands in Go's order: op(b, a, z) is z = a op b.
type instruction func(...operand.Op)

func limb(element operand.Mem, i int) operand.Mem { return element.Offset(i * vectorSize) }

func load(element operand.Mem) []reg.VecVirtual { return loadLimbs(element, limbs) }

func loadLimbs(element operand.Mem, count int) (x []reg.VecVirtual) {
	for i := range count {
		x = append(x, build.ZMM())
		build.VMOVDQU64(limb(element, i), x[i])
	}
	return x
}

func store(element operand.Mem, x []reg.VecVirtual) {
	for i := range x {
		build.VMOVDQU64(x[i], limb(element, i))
	}
}

// spill moves limbs to the stack, on a cache line, which Go's own frames do not promise.
func spill(x []reg.VecVirtual) operand.Mem {
	base := build.GP64()
	build.LEAQ(build.AllocLocal((len(x)+1)*vectorSize).Offset(vectorSize), base)
	build.ANDQ(operand.I8(-vectorSize), base)
	store(operand.Mem{Base: base}, x)
	return operand.Mem{Base: base}
}

// apply sets x = x op y, limb by limb.
func apply(op instruction, x []reg.VecVirtual, y operand.Mem) []reg.VecVirtual {
	for i := range x {
		op(limb(y, i), x[i], x[i])
	}
	return x
}

// combine returns x op y in new registers.
func combine(op instruction, x, y []reg.VecVirtual) (z []reg.VecVirtual) {
	for i := range x {
		z = append(z, build.ZMM())
		op(y[i], x[i], z[i])
	}
	return z
}

func zero() reg.VecVirtual {
	v := build.ZMM()
	build.VPXORQ(reg.Z31, reg.Z31, v) // any register will do but v, which avo would take to be live from the start
	return v
}

func carry(from, to reg.VecVirtual) {
	high := build.ZMM()
	build.VPSRAQ(operand.U8(limbBits), from, high)
	build.VPADDQ(high, to, to)
}

// normalise adds the offset, which makes the value positive, and carries. It
// leaves the bits above 52 in place, since the multiplier ignores them.
func (f field) normalise(x []reg.VecVirtual) []reg.VecVirtual {
	for i := range x {
		build.VPADDQ_BCST(f.offset.Offset(8*i), x[i], x[i])
	}
	for i := range limbs - 1 {
		carry(x[i], x[i+1])
	}
	return x
}

// product returns the 16 uncarried limbs of x·y.
func product(x []reg.VecVirtual, y operand.Mem) (t []reg.VecVirtual) {
	for range 2 * limbs {
		t = append(t, zero())
	}
	for j := range limbs {
		factor := build.ZMM()
		build.VMOVDQU64(limb(y, j), factor)
		for i := range limbs {
			build.VPMADD52LUQ(factor, x[i], t[i+j])
		}
		for i := range limbs {
			build.VPMADD52HUQ(factor, x[i], t[i+j+1])
		}
	}
	return t
}

// reduce is Montgomery's: it returns t / 2^416, carried and masked.
func (f field) reduce(t []reg.VecVirtual) []reg.VecVirtual {
	var p []reg.VecVirtual
	for i := range limbs {
		p = append(p, build.ZMM())
		build.VPBROADCASTQ(f.modulus.Offset(8*i), p[i])
	}
	for j := range limbs {
		m := zero()
		build.VPMADD52LUQ_BCST(f.negInverse, t[j], m)
		// The next round waits for limb j+1, so its three terms are computed side by side.
		high := zero()
		build.VPMADD52HUQ(m, p[0], high)
		for i := range limbs {
			build.VPMADD52LUQ(m, p[i], t[i+j])
		}
		for i := 1; i < limbs; i++ {
			build.VPMADD52HUQ(m, p[i], t[i+j+1])
		}
		build.VPADDQ(high, t[j+1], t[j+1])
		carry(t[j], t[j+1])
	}
	z := t[limbs:]
	for i := range limbs - 1 {
		carry(z[i], z[i+1])
		build.VPANDQ_BCST(f.mask, z[i], z[i])
	}
	return z
}

// shrink subtracts the multiple of p that the top limb suggests.
func (f field) shrink(x []reg.VecVirtual) []reg.VecVirtual {
	x = f.normalise(x)
	quotient := zero()
	build.VPMADD52HUQ_BCST(f.reciprocal, x[limbs-1], quotient)
	for i := range limbs {
		multiple := zero()
		build.VPMADD52LUQ_BCST(f.modulus.Offset(8*i), quotient, multiple)
		if i > 0 {
			build.VPMADD52HUQ_BCST(f.modulus.Offset(8*(i-1)), quotient, multiple)
		}
		build.VPANDQ_BCST(f.mask, x[i], x[i])
		build.VPSUBQ(multiple, x[i], x[i])
	}
	return x
}
