package crypto

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"

	"github.com/maskledger/maskledger/internal/lists"
)

type dice struct {
	*rand.Rand
	io.Reader
}

func seeded(seed byte) dice {
	source := rand.NewChaCha8([32]byte{seed})
	return dice{rand.New(source), source}
}

func (d dice) scalar() (s circl.Scalar) {
	must(s.Random(d))
	return s
}

func (d dice) bytes(n int) []byte {
	b := make([]byte, n)
	_, _ = d.Read(b)
	return b
}

func TestRoundTripAcrossRotations(t *testing.T) {
	d := seeded(1)
	for trial := range 24 {
		count := 1 + d.IntN(20)
		size := []int{d.IntN(48*count + 1), d.IntN(5000), chunkSize*chunksInFlight + d.IntN(2*chunkSize)}[trial%3]
		plaintext := d.bytes(size)
		shape := ShapeOf(int64(size), count, []int64{48, 49, 4096}[d.IntN(3)])
		owner, session := OwnerKey{d.scalar(), d.scalar()}, sessionOf(d.scalar())
		var ciphertext bytes.Buffer
		digests, err := session.Encrypt(t.Context(), &ciphertext, iotest.HalfReader(bytes.NewReader(plaintext)), shape)
		if err != nil {
			t.Fatal(err)
		}
		anchors, shards := Origin(), OriginShards(count)
		keys := []EncapsulatedKey{owner.Encapsulator(session).Key(anchors)}
		for range 1 + d.IntN(3) {
			old := owner.Unlock(keys[0])
			ratio := ratioOf(d.scalar())
			next, successors := ratio.Anchors(anchors), ratio.Keys(keys)
			shards = ratio.Shards(shards)
			if err := errors.Join(next.CheckShards(0, shards), anchors.CheckKeys(next, keys, successors)); err != nil {
				t.Fatalf("trial %d: honest rotation: %v", trial, err)
			}
			anchors, keys = next, successors

			var got bytes.Buffer
			err := owner.Unlock(keys[0]).Decrypt(t.Context(), &got, bytes.NewReader(ciphertext.Bytes()), shape, shards, digests.Plaintext)
			if err != nil || !bytes.Equal(got.Bytes(), plaintext) {
				t.Fatalf("trial %d: %+v did not come back: %v", trial, shape, err)
			}
			unlocked := owner.Unlock(keys[0])
			digestKey, err := unlocked.DecryptWithDigestKey(t.Context(), io.Discard, bytes.NewReader(ciphertext.Bytes()), shape, shards, digests.Plaintext)
			if err != nil || digestKey != session.DigestKey() || digestKey != unlocked.DigestKey(shards[0]) {
				t.Fatalf("trial %d: the digest keys differ: %v", trial, err)
			}
			err = old.Decrypt(t.Context(), io.Discard, bytes.NewReader(ciphertext.Bytes()), shape, shards, digests.Plaintext)
			if !errors.Is(err, ErrDigestMismatch) {
				t.Fatalf("trial %d: the last epoch's key gave %v", trial, err)
			}
		}
	}
}

func TestGnarkAgreesWithCIRCL(t *testing.T) {
	d := seeded(2)
	for range 16 {
		index, r, x := d.IntN(1<<14), d.scalar(), d.scalar()
		var p circl.G1
		p.Hash(binary.BigEndian.AppendUint32(nil, uint32(index)), []byte(shardDST))
		p.ScalarMult(&r, &p)
		var q circl.G2
		q.ScalarMult(product(&x, inverse(&r)), circl.G2Generator())
		want, _ := circl.Pair(&p, &q).MarshalBinary()

		shard := ratioOf(r).Shards([]Shard{{basePoint(index)}})[0]
		key := ratioOf(r).Keys([]EncapsulatedKey{{g2Power(circl.G2Generator(), &x)}})[0]
		if !bytes.Equal(shard.Bytes(), p.BytesCompressed()) || !bytes.Equal(key.Bytes(), q.BytesCompressed()) {
			t.Fatal("the libraries rotate differently")
		}
		z := make([]bls.GT, 1)
		for _, count := range []int{1, 100} {
			newFixedPairing(key.point, count)(z, []bls.G1Affine{shard.point})
			if got := z[0].Bytes(); !bytes.Equal(got[:], want) {
				t.Fatal("the libraries pair differently")
			}
		}
	}
}

func TestEqualShardsGiveDifferentPads(t *testing.T) {
	pads, err := newPads(t.Context(), Shape{96, 48}, pairedWith(g2, 2, func(int) bls.G1Affine { return g1 }))
	if err != nil || pads.seeds[0] == pads.seeds[1] {
		t.Fatalf("a pad repeated: %v", err)
	}
}

func TestErrorsThatCancelAreCaught(t *testing.T) {
	ratio := NewRatio()
	anchors, shards := ratio.Anchors(Origin()), ratio.Shards(OriginShards(4))
	shards[0].point.Add(&shards[0].point, &g1)
	shards[1].point.Sub(&shards[1].point, &g1)
	if err := anchors.CheckShards(0, shards); !errors.Is(err, ErrBadProof) {
		t.Errorf("shards with an unchanged sum: %v", err)
	}
	if err := anchors.CheckShards(3, shards[2:3]); !errors.Is(err, ErrBadProof) {
		t.Errorf("a shard at another index: %v", err)
	}
	for name, controls := range map[string][]Control{
		"":                      {{Index: 3, Shard: shards[3]}, {Index: 2, Shard: shards[2]}, {Index: 3, Shard: shards[3]}},
		"with an unchanged sum": {{Index: 0, Shard: shards[0]}, {Index: 1, Shard: shards[1]}},
		"that have swapped":     {{Index: 2, Shard: shards[3]}, {Index: 3, Shard: shards[2]}},
		"of another epoch":      {{Index: 2, Shard: shards[2]}, {Index: 3, Shard: OriginShards(4)[3]}},
	} {
		if err := anchors.CheckControls(controls); errors.Is(err, ErrBadProof) == (name == "") {
			t.Errorf("controls' shards %s: %v", name, err)
		}
	}
	if _, err := ParseAnchors(append(anchors.Bytes()[:ShardSize], Origin().Bytes()[ShardSize:]...)); !errors.Is(err, ErrBadProof) {
		t.Errorf("anchors of two epochs: %v", err)
	}
}

func TestEncryptRefusals(t *testing.T) {
	for _, input := range []string{"shor", "longer"} {
		if _, err := NewSession().Encrypt(t.Context(), io.Discard, strings.NewReader(input), Shape{5, 48}); !errors.Is(err, ErrWrongLength) {
			t.Errorf("%q as 5 bytes: %v", input, err)
		}
	}
	session := NewSession()
	for _, wantError := range []bool{false, true} {
		if _, err := session.Encrypt(t.Context(), io.Discard, strings.NewReader("x"), Shape{1, 48}); (err != nil) != wantError {
			t.Errorf("reusing a session: %v", err)
		}
	}
}

func badPoints() (inG1, inG2 map[string][]byte) {
	var outside1 bls.G1Affine
	var outside2 bls.G2Affine
	jac1, jac2 := bls.GeneratePointNotInG1(fp.NewElement(7)), bls.GeneratePointNotInG2(bls.E2{A0: fp.NewElement(7)})
	variants := func(good, outside, identity []byte) map[string][]byte {
		return map[string][]byte{
			"empty": nil, "short": good[1:], "trailing byte": append(bytes.Clone(good), 0),
			"identity": identity, "outside the subgroup": outside,
			"uncompressed flag":  append([]byte{good[0] &^ 0x80}, good[1:]...),
			"coordinate above p": append([]byte{0x9f}, bytes.Repeat([]byte{0xff}, len(good)-1)...),
		}
	}
	return variants(Shard{g1}.Bytes(), Shard{*outside1.FromJacobian(&jac1)}.Bytes(), Shard{}.Bytes()),
		variants(EncapsulatedKey{g2}.Bytes(), EncapsulatedKey{*outside2.FromJacobian(&jac2)}.Bytes(), EncapsulatedKey{}.Bytes())
}

func TestDecodersRefuseBadPoints(t *testing.T) {
	inG1, inG2 := badPoints()
	for name := range inG1 {
		_, errShard := ParseShard(inG1[name])
		_, errKey := ParseEncapsulatedKey(inG2[name])
		if !errors.Is(errShard, ErrBadPoint) || !errors.Is(errKey, ErrBadPoint) {
			t.Errorf("%s: %v, %v", name, errShard, errKey)
		}
	}
}

// Several keys at once go through the kernel, where there is one. Endorsers with it and without must agree.
func TestKeysDecodeTogetherAsTheyDoAlone(t *testing.T) {
	d := seeded(9)
	keys := make([]EncapsulatedKey, 2*batchSize+3)
	for i := range keys {
		exponent := d.scalar()
		keys[i] = Encapsulator{exponent}.Key(Origin())
	}
	if got, err := ParseEncapsulatedKeys(Join(keys)); err != nil || !slices.Equal(got, keys) {
		t.Fatal("good keys came out wrong:", err)
	}
	_, bad := badPoints()
	for at, key := range keys {
		variants := [][]byte{bad["identity"], bad["outside the subgroup"], bad["coordinate above p"], key.Bytes(), aboveP(key)}
		variants[3][KeySize-1] ^= 1
		for flags := range byte(8) {
			variants = append(variants, append([]byte{key.Bytes()[0]&^flagBits | flags<<5}, key.Bytes()[1:]...))
		}
		for _, variant := range variants {
			joined := Join(keys)
			copy(joined[at*KeySize:], variant)
			alone, errAlone := ParseEncapsulatedKey(variant)
			together, err := ParseEncapsulatedKeys(joined)
			if (err == nil) != (errAlone == nil) || (err == nil && together[at] != alone) {
				t.Fatalf("%x at %d: %v together, %v alone", variant, at, err, errAlone)
			}
		}
	}
}

func TestControlsParseAsTheirKeysDo(t *testing.T) {
	d := seeded(10)
	good := make([]Control, 5*batchSize+1)
	for i := range good {
		good[i] = Encapsulator{d.scalar()}.Control(i)
	}
	want := lists.Map(good, func(c Control) ControlShard { return ControlShards([]Control{c})[0] })
	if !slices.Equal(ControlShards(good), want) {
		t.Fatal("control shards differ when they are made together")
	}
	_, bad := badPoints()
	first := good[0].Key.Bytes()
	variants := append(slices.SortedFunc(maps.Values(bad), bytes.Compare), nil, aboveP(good[0].Key))
	for flags := range byte(8) {
		variants = append(variants, append([]byte{first[0]&^flagBits | flags<<5}, first[1:]...))
	}
	for v, variant := range variants {
		at := 7 * v % len(good)
		controls := lists.Map(good, func(c Control) Control { return Control{Index: c.Index, Shard: c.Shard} })
		keys := lists.Map(good, func(c Control) []byte { return c.Key.Bytes() })
		keys[at] = variant
		shards, errs := ParseControls(controls, keys)
		alone, errAlone := ParseEncapsulatedKey(variant)
		if fmt.Sprint(errs[at]) != fmt.Sprint(errAlone) || (errAlone == nil && (controls[at].Key != alone || shards[at] != ControlShards(controls[at : at+1])[0])) {
			t.Errorf("%x: %v together, %v alone", variant, errs[at], errAlone)
		}
		for i := range good {
			if i != at && (errs[i] != nil || controls[i] != good[i] || shards[i] != want[i]) {
				t.Fatalf("%x at %d spoils key %d: %v", variant, at, i, errs[i])
			}
		}
	}
}

// aboveP adds p to the second half of a key, which leaves the same point if it is reduced.
func aboveP(key EncapsulatedKey) []byte {
	b := key.Bytes()
	half := new(big.Int).SetBytes(b[KeySize/2:])
	half.Add(half, fp.Modulus()).FillBytes(b[KeySize/2:])
	return b
}

func TestBulkSessionsMaskAsSingleOnesDo(t *testing.T) {
	for _, count := range []int{1, 2, batchSize + 1} {
		for i, session := range NewSessions(count) {
			plain := seeded(byte(i)).bytes(MinWidth + i%2) // one pad, or two
			mask := func(s *Session) (out string, digests Digests) {
				var b strings.Builder
				digests, err := s.Encrypt(t.Context(), &b, bytes.NewReader(plain), ShapeOf(int64(len(plain)), 8, MinWidth))
				must(err)
				return b.String(), digests
			}
			want, wantDigests := mask(sessionOf(session.exponent))
			if got, digests := mask(session); got != want || digests != wantDigests {
				t.Fatalf("session %d of %d differs", i, count)
			}
		}
	}
}

func TestDepositSessionsMaskAsTheOwnerWould(t *testing.T) {
	ring, keys := Seed{1}.Keyring([32]byte{}), make([]DepositKey, 19)
	for i := range keys {
		keys[i] = ring.OwnerKey(uint64(i)).DepositKey()
	}
	sessions, encapsulators := NewDepositSessions(keys)
	for i, session := range sessions {
		plain, owner := seeded(byte(i)).bytes(MinWidth+i%2), ring.OwnerKey(uint64(i)) // one pad, or two
		own := sessionOf(*product(&owner.mu, &session.exponent))
		mask := func(s *Session) string {
			var b strings.Builder
			_, err := s.Encrypt(t.Context(), &b, bytes.NewReader(plain), ShapeOf(int64(len(plain)), 8, MinWidth))
			must(err)
			return b.String()
		}
		if mask(session) != mask(own) || encapsulators[i] != owner.Encapsulator(own) {
			t.Fatalf("session %d differs", i)
		}
	}
}

func TestDepositKeysParseTogetherAsEachDoesAlone(t *testing.T) {
	ring, keys, encoded := Seed{1}.Keyring([32]byte{}), make([]DepositKey, 19), make([][]byte, 19)
	for i := range keys {
		keys[i] = ring.OwnerKey(uint64(i)).DepositKey()
		encoded[i] = keys[i].Bytes()
	}
	if parsed, err := ParseDepositKeys(encoded); err != nil || !slices.Equal(parsed, keys) {
		t.Fatal("they differ: ", err)
	}
	q, v := encoded[0][:KeySize], encoded[0][KeySize:]
	_, bad := badPoints()
	for name, point := range bad {
		bad[name] = slices.Concat(point, v)
	}
	bad["too large an exponent"] = slices.Concat(q, bytes.Repeat([]byte{0xff}, len(v)))
	for name, key := range bad {
		for _, at := range []int{0, 11, 18} {
			if _, err := ParseDepositKeys(slices.Insert(slices.Clone(encoded), at, key)); err == nil {
				t.Errorf("%s passed at %d", name, at)
			}
		}
	}
}

func FuzzPoints(f *testing.F) {
	inG1, inG2 := badPoints()
	for name := range inG1 {
		f.Add(inG1[name])
		f.Add(inG2[name])
	}
	f.Add(Join(OriginShards(2)))
	f.Add(EncapsulatedKey{g2}.Bytes())
	f.Add(bytes.Repeat(EncapsulatedKey{g2}.Bytes(), 3))
	f.Add(Origin().Bytes())
	f.Add(Seed{}.Keyring([32]byte{}).OwnerKey(0).DepositKey().Bytes())
	f.Fuzz(func(t *testing.T, b []byte) {
		if shards, err := ParseShards(b); err == nil && !bytes.Equal(Join(shards), b) {
			t.Error("shards have a second encoding")
		}
		if keys, err := ParseEncapsulatedKeys(b); err == nil && !bytes.Equal(Join(keys), b) {
			t.Error("keys have a second encoding")
		}
		if anchors, err := ParseAnchors(b); err == nil && !bytes.Equal(anchors.Bytes(), b) {
			t.Error("anchors have a second encoding")
		}
		if key, err := ParseDepositKey(b); err == nil && !bytes.Equal(key.Bytes(), b) {
			t.Error("a deposit key has a second encoding")
		}
	})
}

func TestDerivedScalarIsTheWideReduction(t *testing.T) {
	ring := Seed{1}.Keyring([32]byte{2})
	want := new(big.Int).SetBytes(ring.derive("mu", 3, 64))
	want.Mod(want, new(big.Int).SetBytes(circl.Order()))
	if mu := ring.OwnerKey(3).mu; !bytes.Equal(scalarBytes(&mu), want.FillBytes(make([]byte, 32))) {
		t.Error("μ is not the 64 derived bytes modulo the group order")
	}
}

func TestSealIsBoundToKeyAndContext(t *testing.T) {
	ring := NewSeed().Keyring([32]byte{})
	key := ring.SealingKey(0)
	sealed, err := Seal(key.Public(), []byte("here"), []byte("message"))
	if got, errOpen := key.Open([]byte("here"), sealed); err != nil || errOpen != nil || string(got) != "message" {
		t.Fatal(got, err, errOpen)
	}
	_, errContext := key.Open([]byte("there"), sealed)
	_, errKey := ring.SealingKey(1).Open([]byte("here"), sealed)
	if !errors.Is(errContext, ErrSealed) || !errors.Is(errKey, ErrSealed) {
		t.Error(errContext, errKey)
	}
}

func TestSecretsDoNotPrint(t *testing.T) {
	ring := NewSeed().Keyring([32]byte{})
	for _, secret := range []any{NewSeed(), ring, ring.OwnerKey(0), ring.SealingKey(0), NewRatio(), NewSession(), UnlockedKey{g2}} {
		if got := fmt.Sprintf("%v %x %#v", secret, secret, secret); got != "[secret] [secret] [secret]" {
			t.Errorf("%T prints as %s", secret, got)
		}
	}
}
