package relay

import (
	"crypto/sha256"
	"io"
	"net/http"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// stall is how long a caller may send or take nothing.
const stall = 2 * time.Minute

type steadyReader struct {
	io.ReadCloser
	connection *http.ResponseController
}

func steadyBody(w http.ResponseWriter, r *http.Request) io.ReadCloser {
	return steadyReader{r.Body, http.NewResponseController(w)}
}

func (r steadyReader) Read(b []byte) (int, error) {
	_ = r.connection.SetReadDeadline(time.Now().Add(stall))
	defer r.connection.SetReadDeadline(time.Time{}) //nolint:errcheck // not every connection has deadlines
	return r.ReadCloser.Read(b)
}

type steadyWriter struct{ http.ResponseWriter }

func (w steadyWriter) Write(b []byte) (int, error) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(stall))
	return w.ResponseWriter.Write(b)
}

// A meter charges a guest for what is written to it.
type meter struct {
	guest            *guest
	written, charged int64
}

func (m *meter) Write(b []byte) (int, error) {
	due := max(leastCharge, m.written+int64(len(b))) - m.charged
	if err := m.guest.charge(due, 0); err != nil {
		return 0, err
	}
	m.written, m.charged = m.written+int64(len(b)), m.charged+due
	return len(b), nil
}

// putBlob names the blob by its own hash of it, so no caller can replace another's.
func (s *Server) putBlob(w http.ResponseWriter, r *http.Request, g *guest) error {
	if r.ContentLength > g.bytesLeft() {
		return g.errFull()
	}
	var digest ledger.Hash
	var errBody error
	m := &meter{guest: g}
	err := s.Backend.Blobs.Put(r.Context(), func(blob io.Writer) (ledger.Hash, error) {
		hash := sha256.New()
		body := io.TeeReader(steadyBody(w, r), io.MultiWriter(m, hash))
		_, err := io.Copy(blob, readerFunc(func(b []byte) (n int, err error) {
			if n, err = body.Read(b); err != nil && err != io.EOF {
				errBody = err
			}
			return n, err
		}))
		if err == nil && m.written == 0 {
			errBody = ledger.ErrInvalid.Errorf("a blob is never empty")
			err = errBody
		}
		digest = ledger.Hash(hash.Sum(nil))
		return digest, err
	})
	if err != nil {
		_ = g.charge(-m.charged, 0)
		if ledger.CodeOf(errBody) != "" {
			return errBody
		} else if errBody != nil {
			return ledger.ErrInvalid.Errorf("the upload broke off")
		}
		return s.storeFailed(err)
	}
	g.uncount()
	s.account(g, m.charged)
	return reply(w, []byte(digest.String()), nil)
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(b []byte) (int, error) { return f(b) }

func (s *Server) getBlob(w http.ResponseWriter, r *http.Request, _ *guest) error {
	var digest ledger.Hash
	if digest.UnmarshalText([]byte(r.PathValue("digest"))) != nil {
		return ledger.ErrInvalid.Errorf("a digest has 64 hexadecimal digits")
	}
	blob, err := s.Backend.Blobs.Open(r.Context(), digest)
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		return ledger.ErrNotFound.Errorf("there is no such blob")
	} else if err != nil {
		return s.storeFailed(err)
	}
	defer blob.Close()
	if _, err := io.Copy(steadyWriter{w}, blob); err != nil {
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
