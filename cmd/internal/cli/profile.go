package cli

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/internal/atomicfile"
)

const defaultChaincode = "maskledger"

// absolute pins a path from the command line, since a profile's paths start from its own folder.
func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil && path != "" {
		return full
	}
	return path
}

type profileFlags struct {
	fabric.Profile
	connection, output                        string
	addresses, authorities, names, rootsGiven []string
	force                                     bool
}

func (a *app) profileCommand() *cobra.Command {
	var f profileFlags
	command := a.command(spec{
		use: "profile", short: "Make a profile from an MSP folder, a connection profile or the CORE_PEER_* variables",
		long: "Flags win over the connection profile, and that over the variables.",
		examples: []string{
			"maskledger profile --channel mychannel --blobs /srv/blobs -o org1.yaml   # from CORE_PEER_*",
			"maskledger profile --connection connection-org1.json --msp-dir users/User1/msp --channel mychannel \\",
			"  --root Org1MSP=org1/msp --root Org2MSP=org2/msp --blobs s3://records -o org1.yaml",
			`maskledger profile --relay "$INVITATION" --channel mychannel --root Org1MSP=org1.pem --root Org2MSP=org2.pem -o me.yaml`,
		},
	}, func(context.Context, []string) error {
		profile, err := f.build()
		if err != nil {
			return err
		}
		encoded, err := profile.Marshal()
		if err != nil {
			return usageError{err}
		}
		connection, err := profile.Connect() // reads every file that the profile names
		if err != nil {
			return err
		}
		_ = connection.Close()
		if len(profile.Organisations) == 0 {
			a.notef("Only %s is trusted. To grant to other organisations, give every member's --root.", profile.MSPID)
		}
		if f.output == "" {
			_, err = a.stdout.Write(encoded)
			return err
		}
		mode := fs.FileMode(0o666)
		if profile.Relay != "" {
			mode = 0o600
		}
		if err := cmp.Or(refuseExisting(f.output, f.force), atomicfile.WriteFile(f.output, encoded, mode, f.force)); err != nil {
			return err
		}
		return result(a, map[string]string{"file": f.output, "name": connection.Identity().Name()}, func() {
			a.notef("Wrote %s for %s. Check it with: maskledger --profile %[1]s doctor", f.output, connection.Identity().Name())
		})
	})
	flags := command.Flags()
	flags.StringVar(&f.connection, "connection", "", "a Fabric connection profile `FILE`, in JSON or YAML")
	flags.StringVar(&f.Relay, "relay", "", "an invitation's `LINK`, in place of an identity, peers and a blob store")
	flags.StringVar(&f.Channel, "channel", "", "the channel's `NAME`")
	flags.StringVar(&f.Chaincode, "chaincode", defaultChaincode, "the chaincode's `NAME`")
	flags.StringVar(&f.MSPID, "msp-id", "", "your organisation's `MSPID`")
	flags.StringVar(&f.MSPDir, "msp-dir", "", "your MSP `FOLDER`, with signcerts and keystore, or a wallet's identity file")
	flags.StringArrayVar(&f.addresses, "peer", nil, "a peer's `HOST:PORT`; repeat it for failover")
	flags.StringArrayVar(&f.authorities, "tls-ca", nil, "the TLS root certificate `FILE`, for all peers or for each")
	flags.StringArrayVar(&f.names, "server-name", nil, "the `NAME` in the TLS certificate, for all peers or for each")
	flags.StringVar(&f.ClientCert, "tls-client-cert", "", "your certificate `FILE` for mutual TLS")
	flags.StringVar(&f.ClientKey, "tls-client-key", "", "its key `FILE`")
	flags.StringVar(&f.Blobs, "blobs", "", "the blob store's `URL`: a folder, file:// or s3://")
	flags.StringArrayVar(&f.rootsGiven, "root", nil, "a member's roots, as `MSPID=PATH` to a PEM file or an MSP folder")
	flags.StringVarP(&f.output, "output", "o", "", "the `FILE` to write (default: standard output)")
	flags.BoolVarP(&f.force, "force", "f", false, "replace an existing file")
	return command
}

func (f *profileFlags) build() (_ *fabric.Profile, err error) {
	env, imported := fabric.ProfileFromEnvironment(), new(fabric.Profile)
	if f.Relay != "" {
		env = new(fabric.Profile)
	}
	if f.connection != "" {
		if imported, err = fabric.ProfileFromConnection(f.connection); err != nil {
			return nil, err
		}
	}
	p := &fabric.Profile{
		Channel: cmp.Or(f.Channel, imported.Channel), Chaincode: f.Chaincode, Blobs: f.Blobs, Relay: f.Relay,
		MSPID: cmp.Or(f.MSPID, fabric.MSPIDOf(f.MSPDir), imported.MSPID, env.MSPID), MSPDir: cmp.Or(absolute(f.MSPDir), env.MSPDir),
		ClientCert: cmp.Or(absolute(f.ClientCert), env.ClientCert), ClientKey: cmp.Or(absolute(f.ClientKey), env.ClientKey),
	}
	if info, err := os.Stat(p.MSPDir); err == nil && !info.IsDir() && p.MSPID == "" {
		return nil, usagef("%s is not a wallet's identity file in JSON, or names no \"mspId\": check it, or pass --msp-id", p.MSPDir)
	}
	if !strings.Contains(p.Blobs, "://") {
		p.Blobs = absolute(p.Blobs)
	}
	if p.Organisations, err = parseRoots(f.rootsGiven); err != nil {
		return nil, err
	}
	for _, address := range f.addresses {
		p.Peers = append(p.Peers, fabric.Peer{Address: address})
	}
	for _, fallback := range [][]fabric.Peer{imported.Peers, env.Peers} {
		if len(p.Peers) == 0 {
			p.Peers = fallback
		}
	}
	for _, values := range [][]string{f.authorities, f.names} {
		if len(values) > 1 && len(values) != len(p.Peers) {
			return nil, usagef("give --tls-ca and --server-name once, or once for each of the %d peers", len(p.Peers))
		}
	}
	for i := range p.Peers {
		peer := &p.Peers[i]
		peer.TLSCA, peer.ServerName = cmp.Or(absolute(nth(f.authorities, i)), peer.TLSCA), cmp.Or(nth(f.names, i), peer.ServerName)
	}
	return p, nil
}

// nth lets one value stand for all.
func nth(values []string, i int) string {
	if len(values) == 0 {
		return ""
	}
	return values[i%len(values)]
}
