package deploy

import (
	"bytes"
	"os"
	"testing"

	"github.com/maskledger/maskledger/test/must"
)

func TestCollections(t *testing.T) {
	if !bytes.Equal(must.Get(Collections([]string{"Org2MSP", " Org1MSP", "Org2MSP"})), must.Get(os.ReadFile("../../../network/collections_config.json"))) {
		t.Error("network/collections_config.json is not what the command writes for Org1MSP and Org2MSP")
	}
	for _, members := range [][]string{nil, {""}, {"A.member', 'B"}} {
		if _, err := Collections(members); err == nil {
			t.Errorf("%q passed", members)
		}
	}
}
