package ledger

import (
	"slices"
	"testing"

	"github.com/maskledger/maskledger/pkg/crypto"
)

func TestEachKeyClaimIsJudgedByItself(t *testing.T) {
	shards, claims := crypto.OriginShards(2), make([]KeyClaim, 20)
	for i := range claims {
		control := crypto.Seed{}.Keyring([32]byte{}).OwnerKey(uint64(i)).Encapsulator(crypto.NewSession()).Control(0)
		claims[i] = KeyClaim{&Record{ControlShard: crypto.ControlShards([]crypto.Control{control})[0][:]}, 0, shards[0].Bytes(), control.Key.Bytes()}
	}
	for name, c := range map[string]struct {
		spoil func(*KeyClaim)
		want  Code
	}{
		"nothing":                     {func(*KeyClaim) {}, CodeOf(nil)},
		"another record's key":        {func(c *KeyClaim) { c.Key = claims[0].Key }, ErrBadControlShard},
		"a short key":                 {func(c *KeyClaim) { c.Key = c.Key[1:] }, ErrBadPoint},
		"two keys in one":             {func(c *KeyClaim) { c.Key = slices.Repeat(c.Key, 2) }, ErrBadPoint},
		"a key that is no point":      {func(c *KeyClaim) { c.Key = make([]byte, crypto.KeySize) }, ErrBadPoint},
		"another shard at that index": {func(c *KeyClaim) { c.Shard = shards[1].Bytes() }, ErrBadControlShard},
		"no shard":                    {func(c *KeyClaim) { c.Shard = nil }, ErrBadPoint},
	} {
		spoiled := slices.Clone(claims)
		c.spoil(&spoiled[11])
		for i, result := range CheckKeyClaims(spoiled) {
			if (i == 11 && CodeOf(result.Err) != c.want) || (i != 11 && result.Err != nil) {
				t.Errorf("%s: claim %d gives %v", name, i, result.Err)
			}
		}
	}
}
