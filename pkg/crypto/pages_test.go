package crypto

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"

	"github.com/maskledger/maskledger/internal/lists"
)

func TestAPageIsJudgedAsItsKeysWouldBe(t *testing.T) {
	keys := []EncapsulatedKey{{g2}}
	for len(keys) < 260 {
		keys = append(keys, EncapsulatedKey{*new(bls.G2Affine).Add(&keys[len(keys)-1].point, &g2)})
	}
	ratio := NewRatio()
	next, stored, successors := ratio.Anchors(Origin()), Join(keys), Join(ratio.Keys(keys))
	if parsed, err := ParseEncapsulatedKeys(stored); err != nil || !slices.Equal(parsed, keys) {
		t.Fatalf("a page does not decode to its keys: %v", err)
	}
	hints := func(page []byte) []byte {
		parsed, _ := ParseEncapsulatedKeys(page)
		return slices.Concat(lists.Map(parsed, EncapsulatedKey.Hint)...)
	}
	negated := slices.Concat(lists.Map(keys, func(k EncapsulatedKey) []byte { return EncapsulatedKey{*k.point.Neg(&k.point)}.Hint() })...)
	allHints := [][2][]byte{
		{nil, nil}, {hints(stored), hints(successors)}, {negated, hints(successors)}, {hints(successors), hints(stored)},
		{hints(stored)[:1000], nil}, {make([]byte, len(stored)), bytes.Repeat([]byte{0xff}, len(stored)+1)},
	}
	for i, h := range allHints {
		if !slices.Equal(onTwist(stored, h[0]), pointsOf(keys)) {
			t.Errorf("hints %d change the keys", i)
		}
		if err := Origin().CheckStoredKeys(next, stored, successors, h[0], h[1]); err != nil {
			t.Fatalf("hints %d: %v", i, err)
		}
	}
	outside := bls.G2Affine{X: bls.E2{A0: fp.NewElement(2)}}
	for name, c := range map[string]struct {
		key  []byte
		want error
	}{
		"another key":  {keys[0].Bytes(), ErrBadProof},
		"its negative": {append([]byte{successors[200*KeySize] ^ largerY}, successors[200*KeySize+1:][:KeySize-1]...), ErrBadProof},
		"outside G2":   {EncapsulatedKey{outside}.Bytes(), ErrBadPoint},
		"the identity": {EncapsulatedKey{}.Bytes(), ErrBadPoint},
		"zeros":        {make([]byte, KeySize), ErrBadPoint},
		"X too large":  {bytes.Repeat([]byte{0x9f}, KeySize), ErrBadPoint},
	} {
		page := slices.Clone(successors)
		copy(page[200*KeySize:], c.key)
		for _, h := range allHints[:2] { // the honest page's hints must not mend this one
			if err := Origin().CheckStoredKeys(next, stored, page, h[0], h[1]); !errors.Is(err, c.want) {
				t.Errorf("%s: the proof gives %v", name, err)
			}
		}
	}
}

func TestCombedAndPairedPadsAgree(t *testing.T) {
	exponent := randomScalar()
	for _, pads := range []int64{1, 7, 16, 17, 35} {
		shape := Shape{pads * MinWidth, MinWidth}
		paired, _ := newPads(t.Context(), shape, sessionOf(exponent).source(shape.Pads()))
		combed, _ := newPads(t.Context(), shape, (&Session{exponent: exponent, combed: 16}).source(shape.Pads()))
		if !slices.Equal(paired.seeds, combed.seeds) || paired.digestKey != combed.digestKey {
			t.Errorf("%d pads differ", pads)
		}
	}
}

func TestNoCombIsMadeForOneUse(t *testing.T) {
	large, small := Shape{4096 * MinWidth, MinWidth}, Shape{100, MinWidth}
	for _, shapes := range [][]Shape{{large}, {large, small}, {small, small, small}} {
		if combed := worthCombing(shapes); combed != 0 {
			t.Errorf("%v would make %d combs", shapes, combed)
		}
	}
}
