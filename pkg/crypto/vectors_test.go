package crypto

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"testing"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

type vector struct {
	Name            string
	ShardCount      int   `json:"shard_count"`
	MinWidth        int64 `json:"min_width"`
	Width           int64
	Mu, V, K        hexBytes
	PublicKey       hexBytes `json:"public_key"`
	Plaintext       hexBytes
	ControlIndex    int `json:"control_index"`
	Ciphertext      hexBytes
	PlaintextDigest hexBytes `json:"plaintext_digest"`
	ControlShard    hexBytes `json:"control_shard"`
	Epochs          []struct {
		Ratio           hexBytes
		AnchorG1        hexBytes `json:"anchor_g1"`
		AnchorG2        hexBytes `json:"anchor_g2"`
		Shards          []hexBytes
		Token           hexBytes
		EncapsulatedKey hexBytes `json:"encapsulated_key"`
		UnlockedKey     hexBytes `json:"unlocked_key"`
	}
}

func readVectors(t *testing.T, path string) []json.RawMessage {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var file struct{ Vectors []json.RawMessage }
	if err := json.Unmarshal(data, &file); err != nil || len(file.Vectors) == 0 {
		t.Fatalf("%s holds no vectors: %v", path, err)
	}
	return file.Vectors
}

func TestVectors(t *testing.T) {
	for i, raw := range readVectors(t, cmp.Or(os.Getenv("MASKLEDGER_VECTORS"), "testdata/vectors.json")) {
		if err := checkVector(raw); err != nil {
			t.Errorf("vector %d: %v", i, err)
		}
	}
}

func TestAlteredVectorsFail(t *testing.T) {
	value := regexp.MustCompile(`"[0-9a-f]{2,}"|: *\d+`)
	altered := 0
	for _, raw := range readVectors(t, "testdata/vectors.json") {
		if !bytes.Contains(raw, []byte(`"wide-pool"`)) {
			continue
		}
		for _, at := range value.FindAllIndex(raw, -1) {
			changed := bytes.Clone(raw)
			last := at[1] - 1
			if changed[last] == '"' {
				last--
			}
			digit, _ := strconv.ParseUint(string(changed[last]), 16, 8)
			changed[last] = strconv.FormatUint(digit^1, 16)[0]
			if checkVector(changed) == nil {
				t.Errorf("altering %s went unnoticed", raw[at[0]:at[1]])
			}
			altered++
		}
	}
	if want := 12 + 3*(6+4); altered != want {
		t.Errorf("altered %d fields, want %d", altered, want)
	}
}

func checkVector(raw []byte) error {
	var v vector
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&v); err != nil {
		return err
	}
	mu, errMu := parseScalar(v.Mu)
	vv, errV := parseScalar(v.V)
	k, errK := parseScalar(v.K)
	if err := errors.Join(errMu, errV, errK); err != nil {
		return err
	}
	if len(v.Epochs) == 0 || v.MinWidth < MinWidth || v.ControlIndex >= v.ShardCount {
		return errors.New("impossible parameters")
	}
	var errs []error
	expect := func(field string, got, want []byte) {
		if !bytes.Equal(got, want) {
			errs = append(errs, fmt.Errorf("%s: %s differs", v.Name, field))
		}
	}

	ctx := context.Background()
	owner := OwnerKey{mu, vv}
	shape := ShapeOf(int64(len(v.Plaintext)), v.ShardCount, v.MinWidth)
	if shape.Width != v.Width {
		return fmt.Errorf("width %d, want %d", shape.Width, v.Width)
	}
	expect("public_key", owner.DepositKey().Bytes()[:KeySize], v.PublicKey)

	own := sessionOf(*product(&mu, &k))
	deposited, encapsulator := owner.DepositKey().session(k)
	if owner.Encapsulator(own) != encapsulator {
		return errors.New("owner and depositor encapsulate differently")
	}
	var digests Digests
	for _, session := range []*Session{own, deposited} {
		var ciphertext bytes.Buffer
		var err error
		if digests, err = session.Encrypt(ctx, &ciphertext, bytes.NewReader(v.Plaintext), shape); err != nil {
			return err
		}
		expect("ciphertext", ciphertext.Bytes(), v.Ciphertext)
		expect("plaintext_digest", digests.Plaintext[:], v.PlaintextDigest)
	}

	anchors, shards := Origin(), OriginShards(v.ShardCount)
	keys := []EncapsulatedKey{encapsulator.Key(anchors)}
	for _, epoch := range v.Epochs {
		r, err := parseScalar(epoch.Ratio)
		if err != nil {
			return err
		}
		ratio := ratioOf(r)
		anchors, shards, keys = ratio.Anchors(anchors), ratio.Shards(shards), ratio.Keys(keys)
		expect("anchor_g1", anchors.Bytes()[:ShardSize], epoch.AnchorG1)
		expect("anchor_g2", anchors.Bytes()[ShardSize:], epoch.AnchorG2)
		if len(epoch.Shards) != len(shards) {
			return errors.New("shard_count differs")
		}
		for i := range shards {
			expect("shard", shards[i].Bytes(), epoch.Shards[i])
		}
		expect("token", EncapsulatedKey{g2Power(anchors.secretBase.point(), &mu)}.Bytes(), epoch.Token)
		expect("rotated encapsulated_key", keys[0].Bytes(), epoch.EncapsulatedKey)
		expect("fresh encapsulated_key", encapsulator.Key(anchors).Bytes(), epoch.EncapsulatedKey)
		unlocked := owner.Unlock(keys[0])
		expect("unlocked_key", unlocked.Bytes(), epoch.UnlockedKey)
		c := v.ControlIndex
		for _, control := range ControlShards([]Control{{c, shards[c], keys[0]}, encapsulator.Control(c)}) {
			expect("control_shard", control[:], v.ControlShard)
		}
		var plaintext bytes.Buffer
		errs = append(errs, unlocked.Decrypt(ctx, &plaintext, bytes.NewReader(v.Ciphertext), shape, shards, digests.Plaintext))
		expect("plaintext", plaintext.Bytes(), v.Plaintext)
	}
	return errors.Join(errs...)
}
