package crypto

import (
	"bytes"
	"fmt"
	"slices"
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

func TestCheckAllNamesEachWrongAnswer(t *testing.T) {
	d := seeded(11)
	var replies []Reply
	for range 5 {
		owner := OwnerKey{d.scalar(), d.scalar()}
		combiner, shares, _ := owner.Split(2, 3)
		key := owner.Encapsulator(sessionOf(d.scalar())).Key(Origin())
		replies = append(replies, Reply{combiner, 1, key, shares[1].Answer(key)})
	}
	if !allGood(replies) {
		t.Error("true answers fail together")
	}
	replies[0].Answer, replies[1].Answer = replies[1].Answer, replies[0].Answer // which leaves their product the same
	if allGood(replies) || !slices.Equal(CheckAll(replies), []bool{false, false, true, true, true}) {
		t.Error(CheckAll(replies))
	}
	if replies[2].Key = (EncapsulatedKey{}); CheckAll(replies[2:])[0] {
		t.Error("it passes with no key")
	}
}
