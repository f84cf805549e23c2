package deploy

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/maskledger/maskledger/client/fabric"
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

func TestPeerSettingsAreReadAsAPeerReadsThem(t *testing.T) {
	const data = "peer.gossip.pvtData."
	for _, c := range []struct {
		yaml, check string
		want        fabric.Level
	}{
		{"peer: {}", data + "reconciliationEnabled", fabric.Warning},
		{"peer: {}", data + "pullRetryThreshold", fabric.OK},
		{"peer: {}", data + "transientstoreMaxBlockRetention", fabric.OK},
		{"peer: {gossip: {pvtData: {pullRetryThreshold: 60s}}}", data + "pullRetryThreshold", fabric.Warning},
		{"peer: {gossip: {pvtData: {transientstoreMaxBlockRetention: 1000}}}", data + "transientstoreMaxBlockRetention", fabric.Warning},
		{"peer: {limits: {concurrency: {gatewayService: 50}}}", "peer.limits.concurrency.gatewayService", fabric.Warning},
	} {
		path := filepath.Join(t.TempDir(), "core.yaml")
		must.Do(os.WriteFile(path, []byte(c.yaml), 0o600))
		findings := must.Get(CheckPeer(path))
		if !slices.ContainsFunc(findings, func(f fabric.Finding) bool { return f.Check == c.check && f.Level == c.want }) {
			t.Errorf("%+v: %+v", c, findings)
		}
	}
}
