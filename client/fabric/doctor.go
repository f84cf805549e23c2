package fabric

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/version"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Finding is the outcome of one of Diagnose's checks.
type Finding struct {
	Check  string      `json:"check"`
	Level  Level       `json:"level"`
	Detail string      `json:"detail"`
	Fix    string      `json:"fix,omitempty"`
	Code   ledger.Code `json:"code,omitempty"` // of a failure
}

// A Level says how much a finding matters.
type Level string

// The levels, from best to worst.
const (
	OK      Level = "ok"
	Warning Level = "warning"
	Failure Level = "failure"
)

type diagnosis struct {
	profile  *Profile
	c        *Connection
	findings []Finding
}

func (d *diagnosis) okf(check, format string, args ...any) {
	d.findings = append(d.findings, Finding{Check: check, Level: OK, Detail: fmt.Sprintf(format, args...)})
}

func (d *diagnosis) warnf(check, fix, format string, args ...any) {
	d.findings = append(d.findings, Finding{Check: check, Level: Warning, Detail: fmt.Sprintf(format, args...), Fix: fix})
}

func (d *diagnosis) fail(check, fix string, err error) {
	d.findings = append(d.findings, Finding{Check: check, Level: Failure, Detail: err.Error(), Fix: fix, Code: ledger.CodeOf(err)})
}

// Diagnose checks all that the profile depends on, and says how to fix what is
// wrong. It changes nothing, except that with commit it submits one empty transaction.
func (p *Profile) Diagnose(ctx context.Context, commit bool) []Finding {
	d := diagnosis{profile: p}
	var err error
	if d.c, err = p.Connect(); err != nil {
		d.fail("profile", "correct the path or field named, or make the profile again with: maskledger profile", err)
		return d.findings
	}
	defer d.c.Close()
	d.okf("profile", "%s on channel %s", d.c.Identity().Name(), p.Channel)
	if p.Relay != "" {
		d.checkRelay(ctx)
		return d.findings
	}
	d.checkCertificates()
	d.checkTrust(ctx)
	d.checkBlobs(ctx)
	if peer := d.checkPeers(ctx); peer != nil {
		members := d.checkDefinition(ctx, peer)
		d.checkChannel(ctx, peer, members)
		d.checkGossip(ctx)
		d.checkRegistration(ctx)
		d.checkPools(ctx)
		d.checkTick(ctx)
		d.checkBlobsMatch(ctx)
		if commit {
			d.checkCommit(ctx)
		}
	}
	return d.findings
}

func (d *diagnosis) checkCertificates() {
	own, trust := d.c.config.Credentials, d.c.config.Trust
	d.checkExpiry("certificate", own.Certificate)
	if len(trust.Roots[own.Organisation]) > 0 {
		if err := trust.Check(own.Organisation, own.Certificate, own.Certificate.NotBefore); err != nil {
			d.fail("certificate", "check that msp_id, msp_dir and organisations belong together", ledger.ErrInvalid.Errorf("%s", err.Error()))
		}
	}
	for _, organisation := range slices.Sorted(maps.Keys(trust.Roots)) {
		d.checkExpiry("roots of "+organisation, slices.MaxFunc(trust.Roots[organisation], func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }))
	}
	if d.profile.ClientCert != "" {
		if chain, err := readCertificates(d.profile.resolve(d.profile.ClientCert)); err == nil {
			d.checkExpiry("TLS client certificate", chain[0])
		}
	}
}

// checkRegistration looks at the certificate that vouches for a provider's key, since grants stop when that one ends.
func (d *diagnosis) checkRegistration(ctx context.Context) {
	call := functions.GetProvider.Call(d.c.Identity().Name())
	registration, err := call.Decode(d.c.network.Evaluate(ctx, call.Invocation))
	if err != nil {
		return // most identities are no provider
	}
	if registered, err := x509.ParseCertificate(registration.By.Certificate); err == nil && !registered.Equal(d.c.config.Credentials.Certificate) {
		d.warnf("registration", "run: maskledger register", "it is under another certificate, which ends on %s, and then no owner can grant to it", registered.NotAfter.Format(time.DateOnly))
	}
}

func (d *diagnosis) checkTrust(ctx context.Context) {
	if len(d.c.config.Trust.Roots) < 2 {
		d.warnf("agreed answers", "add every endorsing organisation's root certificates under \"organisations\" in the profile",
			"only one organisation is trusted, so one peer's word decides what is unlocked, deleted and reported as done")
	}
	if len(d.c.network.settledPeers(ctx)) < 2 {
		d.warnf("peers", "list a peer of each organisation in the profile", "only one peer is listed, and no other was discovered and reached, so it can hold everything up")
	}
}

func (d *diagnosis) checkExpiry(check string, certificate *x509.Certificate) {
	const fix = "get a new certificate from the organisation's CA"
	switch end := certificate.NotAfter.Format(time.DateOnly); {
	case time.Now().Before(certificate.NotBefore):
		d.fail(check, "check this machine's clock", fmt.Errorf("not valid before %s", certificate.NotBefore.Format(time.RFC3339)))
	case time.Now().After(certificate.NotAfter):
		d.fail(check, fix, fmt.Errorf("expired on %s", end))
	case time.Until(certificate.NotAfter) < 30*24*time.Hour:
		d.warnf(check, fix, "expires on %s", end)
	default:
		d.okf(check, "valid until %s", end)
	}
}

func (d *diagnosis) checkBlobs(ctx context.Context) {
	blobs := d.c.config.Blobs
	if blobs == nil {
		d.warnf("blob store", "set \"blobs\" in the profile", "none is set, so only inline records can be stored or read")
	} else if err := blobs.List(ctx, func(client.Blob) error { return io.EOF }); ledger.CodeOf(err) == ledger.ErrForbidden {
		d.warnf("blob store", "allow s3:ListBucket, without which a missing blob looks like a refusal, and none can be pruned", "%v", err)
	} else if err != nil && !errors.Is(err, io.EOF) {
		d.fail("blob store", "create or mount the folder; for S3, check the bucket, the endpoint and AWS_ACCESS_KEY_ID", err)
	} else {
		d.okf("blob store", "%s can be read", d.profile.Blobs)
	}
}

// checkBlobsMatch looks for the latest records' blobs, since any readable folder passes for a store.
func (d *diagnosis) checkBlobsMatch(ctx context.Context) {
	blocks, err := d.c.LatestBlocks(ctx, 8)
	if err != nil || d.c.config.Blobs == nil {
		return // other checks say why
	}
	if err := d.c.CheckBlobStore(ctx); err != nil {
		d.fail("blob store", "check that \"blobs\" names this ledger's store, and that it is mounted", err)
		return
	}
	missing := 0
	for _, block := range blocks {
		if entry, err := d.c.Entry(ctx, block.Record.ID); err != nil || entry.Tombstone != nil || entry.Record.Inline || entry.Record.Size == 0 {
			continue
		}
		if blob, err := d.c.config.Blobs.Open(ctx, block.Record.CiphertextDigest); err == nil {
			_ = blob.Close()
		} else if ledger.CodeOf(err) == ledger.ErrNotFound {
			missing++
		}
	}
	if missing > 0 {
		d.warnf("blob store", "check that \"blobs\" names this ledger's store; then run maskledger audit", "it lacks the blobs of %d of the latest %d records", missing, len(blocks))
	}
}

// checkPeers returns a peer that works, if any does. One that does not is only a warning while another does.
func (d *diagnosis) checkPeers(ctx context.Context) (working *endpoint) {
	n := d.c.network
	var failed []int
	for _, peer := range n.peers() {
		check := "peer " + peer.address
		var status wire.Status
		raw, err := n.evaluate(ctx, peer, n.chaincode, functions.GetStatus.Call().Invocation)
		if err == nil {
			err = json.Unmarshal(raw, &status)
		}
		if err != nil {
			failed = append(failed, len(d.findings))
			d.fail(check, d.fixFor(ctx, peer), err)
			continue
		}
		if working == nil {
			working = peer
		}
		switch {
		case status.Format != ledger.Format:
			d.fail(check, "upgrade whichever is older", fmt.Errorf("the chaincode has format %d, and this program format %d", status.Format, ledger.Format))
		case status.Version != version.String():
			d.warnf(check, "none is needed: releases of one format work together", "runs chaincode %s, and this program is %s", status.Version, version.String())
		default:
			d.okf(check, "is on the channel and runs chaincode %s", status.Version)
		}
		d.checkClock(ctx, peer)
	}
	for _, at := range failed {
		if working != nil {
			d.findings[at].Level = Warning
		}
	}
	return working
}

func (d *diagnosis) fixFor(ctx context.Context, peer *endpoint) string {
	if !peer.connected() {
		return "start the peer, or correct its address, tls_ca and server_name; if it requires mutual TLS, set tls_client_cert and tls_client_key"
	}
	n := d.c.network
	if _, err := n.evaluate(ctx, peer, "qscc", client.Call{Function: "GetChainInfo", Args: []string{n.channel}}); err != nil {
		if !errors.Is(err, errNoChannel) {
			return fmt.Sprintf("check this machine's clock, that the peer has joined channel %q, and that %s is on that channel", n.channel, d.profile.MSPID)
		}
		return fmt.Sprintf("check that the peer has joined channel %q. If its log has \"Failed to load ledger\" with a hash of pvt data that does not match, "+
			"it cannot recover by itself: run \"maskledger doctor --keys\", and if another peer has them all, unjoin this one and join it again (docs/operations.md)", n.channel)
	}
	return fmt.Sprintf("the channel works, so check that chaincode %q is committed, installed on this peer, and running", n.chaincode)
}

func (d *diagnosis) checkCommit(ctx context.Context) {
	start := time.Now()
	if _, err := d.c.network.Submit(ctx, functions.GetKeepers.Call().Invocation); err != nil {
		d.fail("commit", "check that the orderers, and peers of a majority of organisations, are running", err)
	} else {
		d.okf("commit", "a transaction committed in %v", time.Since(start).Round(time.Millisecond))
	}
}
