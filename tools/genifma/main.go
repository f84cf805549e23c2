// Command genifma writes the assembly of pkg/crypto/internal/ifma, whose
// field.go states and argues the bounds that this code relies on.
package main

import (
	"math/big"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const modulusHex = "1a0111ea397fe69a4b1ba7b6434bacd764774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab"

func main() {
	build.ConstraintExpr("amd64,!purego")
	p, _ := new(big.Int).SetString(modulusHex, 16)
	radix := new(big.Int).Lsh(big.NewInt(1), limbBits)
	f := field{
		modulus:    constant("modulus", p),
		offset:     constant("offset", new(big.Int).Lsh(p, 12)),
		negInverse: constant("negInverse", new(big.Int).Sub(radix, new(big.Int).ModInverse(p, radix))),
		reciprocal: constant("reciprocal", new(big.Int).Div(new(big.Int).Lsh(big.NewInt(1), limbs*limbBits), p)),
		mask:       constant("mask", radix.Sub(radix, big.NewInt(1))),
	}

	function("mul", []string{"z", "x", "y"}, func(args []operand.Mem) {
		store(args[0], f.reduce(product(f.normalise(load(args[1])), spill(f.normalise(load(args[2]))))))
	})
	function("mul2", []string{"z", "x", "y"}, f.mul2)
	function("square2", []string{"z", "x"}, f.square2)
	function("add2", []string{"z", "x", "y"}, limbwise(build.VPADDQ))
	function("sub2", []string{"z", "x", "y"}, limbwise(build.VPSUBQ))
	function("mulByXi2", []string{"z", "x"}, func(args []operand.Mem) {
		re, im := load(args[1]), load(imaginary(args[1]))
		store(args[0], combine(build.VPSUBQ, re, im))
		store(imaginary(args[0]), combine(build.VPADDQ, re, im))
	})
	function("triplePlusDouble2", []string{"z", "x", "y"}, f.tripleAndDouble(build.VPADDQ))
	function("tripleMinusDouble2", []string{"z", "x", "y"}, f.tripleAndDouble(build.VPSUBQ))
	move6()
	build.Generate()
}

// function declares one whose parameters are all pointers.
func function(name string, parameters []string, body func(args []operand.Mem)) {
	signature := "func("
	for _, parameter := range parameters {
		signature += parameter + " *uint64,"
	}
	build.TEXT(name, 0, signature+")")
	var args []operand.Mem
	for _, parameter := range parameters {
		args = append(args, operand.Mem{Base: build.Load(build.Param(parameter), build.GP64())})
	}
	body(args)
	build.VZEROUPPER()
	build.RET()
}

func imaginary(element operand.Mem) operand.Mem { return limb(element, limbs) }

func limbwise(op instruction) func([]operand.Mem) {
	return func(args []operand.Mem) {
		for i := range 2 * limbs {
			v := build.ZMM()
			build.VMOVDQU64(limb(args[1], i), v)
			op(limb(args[2], i), v, v)
			build.VMOVDQU64(v, limb(args[0], i))
		}
	}
}

func move6() {
	build.TEXT("move6", 0, "func(z, x *uint64, mask uint64)")
	z := operand.Mem{Base: build.Load(build.Param("z"), build.GP64())}
	x := operand.Mem{Base: build.Load(build.Param("x"), build.GP64())}
	mask := build.ZMM()
	build.VPBROADCASTQ(build.Load(build.Param("mask"), build.GP64()), mask)
	const xWhereMasked = 0xb8 // the truth table of: mask ? x : z
	for i := range 6 * limbs {
		v := build.ZMM()
		build.VMOVDQU64(limb(z, i), v)
		build.VPTERNLOGQ(operand.U8(xWhereMasked), limb(x, i), mask, v)
		build.VMOVDQU64(v, limb(z, i))
	}
	build.VZEROUPPER()
	build.RET()
}

// mul2 is Karatsuba's: three products, and only two reductions.
func (f field) mul2(args []operand.Mem) {
	z, x, y := args[0], args[1], args[2]
	times := func(a, b func() []reg.VecVirtual) []reg.VecVirtual {
		second := spill(f.normalise(b()))
		return product(f.normalise(a()), second)
	}
	part := func(m operand.Mem) func() []reg.VecVirtual { return func() []reg.VecVirtual { return load(m) } }
	sum := func(m operand.Mem) func() []reg.VecVirtual {
		return func() []reg.VecVirtual { return apply(build.VPADDQ, load(m), imaginary(m)) }
	}
	reals := spill(times(part(x), part(y)))
	imaginaries := spill(times(part(imaginary(x)), part(imaginary(y))))
	cross := times(sum(x), sum(y))
	store(imaginary(z), f.reduce(apply(build.VPSUBQ, apply(build.VPSUBQ, cross, reals), imaginaries)))
	store(z, f.reduce(apply(build.VPSUBQ, loadLimbs(reals, 2*limbs), imaginaries)))
}

// square2 is (a + bu)² = (a + b)(a − b) + 2ab·u.
func (f field) square2(args []operand.Mem) {
	a, b := load(args[1]), load(imaginary(args[1]))
	sum := spill(f.normalise(combine(build.VPADDQ, a, b)))
	difference := spill(f.normalise(combine(build.VPSUBQ, a, b)))
	double := spill(f.normalise(combine(build.VPADDQ, a, a)))
	store(imaginary(args[0]), f.reduce(product(f.normalise(b), double)))
	store(args[0], f.reduce(product(load(sum), difference)))
}

// tripleAndDouble is z = 3x ± 2y, shrunk.
func (f field) tripleAndDouble(op instruction) func([]operand.Mem) {
	return func(args []operand.Mem) {
		for _, at := range []int{0, limbs} {
			x, y := limb(args[1], at), limb(args[2], at)
			half := apply(op, load(x), y)
			store(limb(args[0], at), f.shrink(apply(build.VPADDQ, combine(build.VPADDQ, half, half), x)))
		}
	}
}
