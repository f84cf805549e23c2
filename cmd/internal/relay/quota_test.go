package relay

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/blobstore"
	relayed "github.com/maskledger/maskledger/client/relay"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

var small = Invitation{Expires: ample.Expires, PerMinute: 1e6, MaxBytes: 100_000}

func (r *rig) room(token string) int64 {
	return must.Get(relayed.Open(r.Context(), r.server.URL+"/#invitation="+token)).BytesLeft
}

// begin sends the start of a request whose body has twice so many bytes.
func (r *rig) begin(route, token string, bytes int) net.Conn {
	conn := must.Get(net.Dial("tcp", r.server.Listener.Addr().String()))
	r.Cleanup(func() { _ = conn.Close() })
	must.Get(fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: relay\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", route, token, 2*bytes, make([]byte, bytes)))
	must.Do(conn.SetDeadline(time.Now().Add(time.Minute)))
	return conn
}

func TestAStalledBodyThatNobodyReadsIsClosed(t *testing.T) {
	r := newRig(t)
	_, token := r.invite(ample)
	conns := []net.Conn{r.begin(uploads, "", 10), r.begin("GET /static/app.js", "", 10), r.begin("POST /nothing", "", 10), r.begin("GET /v1/welcome", token, 10), r.begin("POST /v1/submit", token, 10)}
	for at, conn := range conns {
		if _, err := io.ReadAll(conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("connection %d is still open", at)
		}
	}
}

func TestASlowRedemptionCanBeTriedAgain(t *testing.T) {
	answer, _ := io.ReadAll(newRig(t).begin("POST /v1/redeem", "", 10))
	if !strings.Contains(string(answer), "[unavailable]") {
		t.Fatalf("%s", answer)
	}
}

func TestACutUploadCostsNothingAfterARestart(t *testing.T) {
	r := newRig(t)
	_, token := r.invite(small)
	cut := r.begin(uploads, token, 40_000)
	r.Eventually("the upload", func() bool { return r.room(token) == 60_000 })
	r.status(uploads, token, "another, whose count is saved meanwhile")
	must.Do(cut.Close())
	r.start()
	if room := r.room(token); room != small.MaxBytes-leastCharge {
		t.Errorf("%d bytes are left", room)
	}
}

func TestARefusedRecordGivesBackItsBlobsRoomWithinALimit(t *testing.T) {
	r := newRig(t)
	_, token := r.invite(small)
	put := func() error {
		return testnet.Second(client.New(r.as(token)).Owner(crypto.NewSeed()).Put(t.Context(), client.FileOf("f", make([]byte, 99_000)), client.PutOptions{Pool: r.pool}))
	}
	r.Refused(put(), ledger.ErrLimit) // the blob fits, and its record does not
	if saved := must.Get(r.config.Invitations.find(token)).Stored; r.room(token) != small.MaxBytes || saved != 0 {
		t.Errorf("%d bytes are left, and %d saved as stored", r.room(token), saved)
	}
	r.Refused(put(), ledger.ErrLimit)
	r.Refused(put(), ledger.ErrLimit)
	if r.BlobCount() != 2 {
		t.Errorf("a guest has left %d blobs with no record", r.BlobCount())
	}
}

func TestNothingIsStoredThatCannotBeCounted(t *testing.T) {
	r := newRig(t)
	id, token := r.invite(ample)
	owner := client.New(r.as(token)).Owner(crypto.NewSeed())
	record := r.Put(owner, r.pool)
	r.server.Config.Handler.(*Server).guests[id].room.save = func(int64) error { return syscall.ENOSPC }
	for _, inline := range []bool{false, true} {
		r.Refused(testnet.Second(owner.Put(t.Context(), testnet.Files(1)[0], client.PutOptions{Pool: r.pool, Inline: inline})), ledger.ErrUnavailable)
	}
	must.Get(owner.Erase(t.Context(), record))
	if r.BlobCount() != 0 {
		t.Error("a blob was stored")
	}
}

func TestAWithdrawalStopsAnUpload(t *testing.T) {
	r := newRig(t)
	id, token := r.invite(small)
	conn := r.begin(uploads, token, 10_000)
	r.Eventually("the upload", func() bool { return r.room(token) < small.MaxBytes })
	must.Do(r.config.Invitations.Withdraw(id))
	must.Get(conn.Write(make([]byte, 10_000)))
	status := must.Get(bufio.NewReader(conn).ReadString('\n'))
	if left := must.Get(os.ReadDir(string(r.config.Invitations))); !strings.Contains(status, "401") || r.BlobCount() > 0 || len(left) > 0 {
		t.Errorf("%s with %d blobs and %v", status, r.BlobCount(), left)
	}
}

func TestAnUploadNeedsItsShareMounted(t *testing.T) {
	r := newRig(t)
	r.Put(r.Owner(), r.pool)
	r.config.Backend.Blobs = must.Get(blobstore.Open(t.TempDir(), ""))
	r.start()
	_, token := r.invite(ample)
	if status := r.status(uploads, token, "a blob"); status != http.StatusServiceUnavailable {
		t.Error(status)
	}
}
