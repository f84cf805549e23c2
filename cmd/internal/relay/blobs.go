package relay

import (
	"crypto/sha256"
	"errors"
	"io"
	"net/http"

	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A meter reserves a guest's room for what is written to it.
type meter struct {
	room              *quota
	written, reserved int64
}

func (m *meter) Write(b []byte) (int, error) {
	due := max(leastCharge, m.written+int64(len(b))) - m.reserved
	if err := m.room.reserve(due, 0); err != nil {
		return 0, err
	}
	m.written, m.reserved = m.written+int64(len(b)), m.reserved+due
	return len(b), nil
}

func (s *Server) putBlob(w http.ResponseWriter, r *http.Request, g *guest) error {
	digest, err := s.storeBlob(w, r, g)
	if err != nil {
		g.calls.Reserve()
	}
	return reply(w, []byte(digest.String()), err)
}

// storeBlob names the blob by its own hash of it, so no caller can replace another's. It stores nothing that it could not count.
func (s *Server) storeBlob(w http.ResponseWriter, r *http.Request, g *guest) (digest ledger.Hash, err error) {
	if r.ContentLength > g.room.left() {
		return digest, g.room.errFull()
	}
	if err := s.client.CheckBlobStore(r.Context()); err != nil {
		return digest, s.storeFailed(err)
	}
	var refusal error // of the upload, and no fault of the store
	m, hash, settled := &meter{room: g.room}, sha256.New(), false
	body := io.TeeReader(g.whileInvited(serving.SteadyBody(w, r)), io.MultiWriter(m, hash))
	err = s.Backend.Blobs.Put(r.Context(), func(blob io.Writer) (ledger.Hash, error) {
		_, err := io.Copy(blob, serving.ReaderFunc(func(b []byte) (int, error) {
			n, err := body.Read(b)
			if err != nil && !errors.Is(err, io.EOF) {
				refusal = err
			}
			return n, err
		}))
		if err != nil {
			return digest, err
		}
		refusal = g.stillInvited()
		if m.written == 0 {
			refusal = ledger.ErrInvalid.Errorf("a blob is never empty")
		}
		if refusal == nil {
			settled, refusal = true, uncounted(g.room.settle(m.reserved))
		}
		digest = ledger.Hash(hash.Sum(nil))
		return digest, refusal
	})
	if err == nil {
		g.room.uploaded(digest, m.reserved)
		s.Metrics.Stored(m.reserved)
		return digest, nil
	}
	if settled {
		g.room.refund(m.reserved)
	} else {
		g.room.release(m.reserved)
	}
	switch {
	case refusal == nil:
		return digest, s.storeFailed(err)
	case ledger.CodeOf(refusal) == "":
		return digest, ledger.ErrInvalid.Errorf("the upload broke off")
	}
	return digest, refusal
}

// uncounted is the error for bytes whose count cannot be saved, and which a restart would thus forget.
func uncounted(err error) error {
	if err == nil {
		return nil
	}
	return ledger.ErrUnavailable.Errorf("cannot note what an invitation has stored: %w", err)
}

func (s *Server) getBlob(w http.ResponseWriter, r *http.Request, g *guest) error {
	var digest ledger.Hash
	if digest.UnmarshalText([]byte(r.PathValue("digest"))) != nil {
		return ledger.ErrInvalid.Errorf("a digest has 64 hexadecimal digits")
	}
	if g.holder != nil && !g.holder.hasClaimed(digest) {
		return errNotOfTicket
	}
	blob, err := s.Backend.Blobs.Open(r.Context(), digest)
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		return ledger.ErrNotFound.Errorf("there is no such blob")
	} else if err != nil {
		return s.storeFailed(err)
	}
	defer blob.Close()
	if _, err := io.Copy(w, g.whileInvited(blob)); err != nil {
		panic(http.ErrAbortHandler) // or the part would pass for the whole
	}
	return nil
}

// deleteErased needs the owner's signed tombstone, and a majority's word that no live record has the blob.
func (s *Server) deleteErased(w http.ResponseWriter, r *http.Request, _ *guest) error {
	id, err := ledger.ParseID(r.PathValue("id"))
	if err != nil {
		return ledger.ErrInvalid.Errorf("an ID has 64 hexadecimal digits")
	}
	entry, err := s.client.Entry(r.Context(), id)
	if err != nil {
		return err
	}
	if entry.Tombstone == nil {
		return ledger.ErrForbidden.Errorf("the relay does not see that this record is erased, so its blob stays")
	}
	if err := s.client.DeleteBlobs(r.Context(), entry.Record.CiphertextDigest); err != nil {
		return s.storeFailed(err)
	}
	return reply(w, nil, nil)
}

// storeFailed keeps the store's paths and addresses from the caller.
func (s *Server) storeFailed(err error) error {
	s.Log.Warn("the blob store failed", "error", withoutIDs(err))
	return ledger.ErrUnavailable.Errorf("the relay's blob store failed")
}
