package crypto

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
)

func TestAnyThresholdOfStewardsUnlocksInEveryEpoch(t *testing.T) {
	d := seeded(9)
	for _, size := range [][2]int{{2, 2}, {2, 3}, {3, 5}, {9, MaxStewards}} {
		threshold, owner := size[0], OwnerKey{d.scalar(), d.scalar()}
		combiner, shares, err := owner.Split(threshold, size[1])
		must(err)
		combiner, err = ParseCombiner(combiner.Bytes())
		must(err)
		key := owner.Encapsulator(sessionOf(d.scalar())).Key(Origin())
		for range 3 {
			before := key
			key = ratioOf(d.scalar()).Keys([]EncapsulatedKey{key})[0]
			answers := map[int]Partial{}
			for _, at := range d.Perm(len(shares))[:threshold] {
				if _, enough := combiner.Unlock(answers); enough {
					t.Fatalf("%v: %d answers are enough", size, len(answers))
				}
				answers[at] = shares[at].Answer(key)
				if !combiner.Check(at, key, answers[at]) || combiner.Check(at, before, answers[at]) || combiner.Check((at+1)%len(shares), key, answers[at]) {
					t.Fatalf("%v: the check of steward %d is wrong", size, at)
				}
			}
			if unlocked, _ := combiner.Unlock(answers); !bytes.Equal(unlocked.Bytes(), owner.Unlock(key).Bytes()) {
				t.Fatalf("%v: that is not K2", size)
			}
			fewer := combiner
			fewer.threshold--
			if unlocked, _ := fewer.Unlock(answers); bytes.Equal(unlocked.Bytes(), owner.Unlock(key).Bytes()) {
				t.Fatalf("%v: the polynomial's degree is too low", size)
			}
		}
	}
}

func TestEachSplitIsFreshAndSecret(t *testing.T) {
	d := seeded(10)
	owner := OwnerKey{d.scalar(), d.scalar()}
	first, firstShares, _ := owner.Split(2, 3)
	second, secondShares, _ := owner.Split(2, 3)
	// With the same slope, one steward's two shares would give away the difference of the secrets.
	slope := func(shares []Share) []byte {
		shares[1].w.Sub(&shares[1].w, &shares[0].w)
		return shares[1].Bytes()
	}
	if first.b.IsEqual(&second.b) == 1 || bytes.Equal(slope(firstShares), slope(secondShares)) {
		t.Error("two splits have b or f in common")
	}
	if printed := fmt.Sprintf("%v %+v %x", first, firstShares[0], Partial{}); strings.ContainsAny(printed, "0123456789") {
		t.Error(printed)
	}
	for _, size := range [][2]int{{1, 3}, {4, 3}, {9, MaxStewards + 1}} {
		if _, _, err := owner.Split(size[0], size[1]); err == nil {
			t.Errorf("it split %v", size)
		}
	}
}
