package testnet

import (
	"bytes"
	"context"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset/kvrwset"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/proto"

	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/test/must"
)

// Root returns the checkout's folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Profile returns the path of one of the real network's profiles.
func (n *Net) Profile(name string) string { return filepath.Join(n.Dir, "profiles", name+".yaml") }

// Run returns a command's standard output, and fails the test if the command does.
func (n *Net) Run(command *exec.Cmd) string {
	n.Helper()
	var stderr bytes.Buffer
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil {
		n.Fatalf("%v: %v\n%s%s", command.Args, err, output, &stderr)
	}
	return strings.TrimSpace(string(output))
}

// ScriptCommand prepares ./test-network.sh for this network.
func (n *Net) ScriptCommand(args ...string) *exec.Cmd {
	command := exec.Command(filepath.Join(Root(), "test-network.sh"), args...)
	command.Env = append(os.Environ(), "MASKLEDGER_NETWORK_DIR="+n.Dir)
	return command
}

// Script runs ./test-network.sh.
func (n *Net) Script(args ...string) string { return n.Run(n.ScriptCommand(args...)) }

// Command prepares the network's own build of maskledger.
func (n *Net) Command(profile, key string, args ...string) *exec.Cmd {
	command := exec.Command(filepath.Join(n.Dir, "bin", "maskledger"), args...)
	command.Env = append(os.Environ(), "MASKLEDGER_PROFILE="+n.Profile(profile), "MASKLEDGER_KEY="+key, "XDG_CACHE_HOME="+filepath.Join(n.Dir, "cache"))
	return command
}

// Kill ends one of the network's nodes with SIGKILL.
func (n *Net) Kill(node string) {
	pid := must.Get(strconv.Atoi(strings.TrimSpace(string(must.Get(os.ReadFile(filepath.Join(n.Dir, "pids", node)))))))
	must.Do(must.Get(os.FindProcess(pid)).Kill())
}

// channel connects to a profile's first peer with Fabric's own client, as a curious member would.
func (n *Net) channel(name string) *gateway.Network {
	profile, as := must.Get(fabric.LoadProfile(n.Profile(name))), n.Config(name).Credentials
	tls := must.Get(credentials.NewClientTLSFromFile(profile.Peers[0].TLSCA, ""))
	conn := must.Get(grpc.NewClient(profile.Peers[0].Address, grpc.WithTransportCredentials(tls), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(100<<20))))
	n.Cleanup(func() { _ = conn.Close() })
	id, sign := must.Get(identity.NewX509Identity(as.Organisation, as.Certificate)), must.Get(identity.NewPrivateKeySign(as.Key))
	return must.Get(gateway.Connect(id, gateway.WithSign(sign), gateway.WithClientConnection(conn))).GetNetwork(profile.Channel)
}

// Height counts Fabric's blocks. While it stays the same, no state has changed.
func (n *Net) Height() uint64 {
	if n.Sim != nil {
		return uint64(len(n.Sim.Blocks()))
	}
	var info common.BlockchainInfo
	channel := n.channel(Hospital)
	must.Do(proto.Unmarshal(must.Get(channel.GetContract("qscc").EvaluateTransaction("GetChainInfo", channel.Name())), &info))
	return info.GetHeight()
}

// Replay returns all private data that members get by replaying every peer's blocks from 0.
func (n *Net) Replay() (all []byte) {
	if n.Sim != nil {
		return slices.Concat(slices.Concat(slices.Collect(maps.Values(n.Sim.Replay()))...)...)
	}
	for _, member := range []string{Hospital, Lab, Insurer} {
		for _, set := range n.replay(member, 0) {
			all = append(all, must.Get(proto.Marshal(set))...)
		}
	}
	return all
}

// BlockFiles returns the files in which the orderer and the peers keep their blocks.
func (n *Net) BlockFiles() (paths []string) {
	must.Do(filepath.WalkDir(filepath.Join(n.Dir, "data"), func(path string, _ fs.DirEntry, _ error) error {
		if strings.HasPrefix(filepath.Base(path), "blockfile_") {
			paths = append(paths, path)
		}
		return nil
	}))
	return paths
}

// Blocks returns the permanent chain, as every node has it.
func (n *Net) Blocks() (all []byte) {
	if n.Sim != nil {
		return slices.Concat(n.Sim.Blocks()...)
	}
	for _, path := range n.BlockFiles() {
		all = append(all, must.Get(os.ReadFile(path))...)
	}
	return all
}

// Stored returns each private value that a profile's peer has from the blocks after a height. In process, it has them all.
func (n *Net) Stored(profile string, height uint64) (values [][]byte) {
	if n.Sim != nil {
		return slices.Concat(slices.Collect(maps.Values(n.Sim.Replay()))...)
	}
	for _, set := range n.replay(profile, height) {
		for _, collection := range set.GetNsPvtRwset()[0].GetCollectionPvtRwset() {
			var writes kvrwset.KVRWSet
			must.Do(proto.Unmarshal(collection.GetRwset(), &writes))
			values = append(values, lists.Map(writes.GetWrites(), (*kvrwset.KVWrite).GetValue)...)
		}
	}
	return values
}

func (n *Net) replay(profile string, from uint64) (sets []*rwset.TxPvtReadWriteSet) {
	ctx, cancel := context.WithCancel(n.Context())
	defer cancel()
	blocks := n.Height() - from
	events := must.Get(n.channel(profile).BlockAndPrivateDataEvents(ctx, gateway.WithStartBlock(from)))
	for range blocks {
		event, open := <-events
		if !open {
			n.Fatal("the replay ended early")
		}
		sets = slices.AppendSeq(sets, maps.Values(event.GetPrivateDataMap()))
	}
	return slices.DeleteFunc(sets, func(set *rwset.TxPvtReadWriteSet) bool { return len(set.GetNsPvtRwset()) == 0 })
}
