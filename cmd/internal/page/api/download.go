package api

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A download is a verified record that waits for the browser to fetch it. The
// two steps let the page say why one failed, which a plain link could not.
type download struct {
	info      client.Info
	plaintext io.Reader
	abandon   func()
}

func (a *API) prepareDownload(ctx context.Context, x *exchange, _ none) (string, error) {
	document, err := x.Open(ctx, x.id)
	if err != nil {
		return "", err
	}
	return a.offerDownload(ctx, document)
}

// offerDownload returns the path that gives the document once.
func (a *API) offerDownload(ctx context.Context, document *client.Document) (string, error) {
	reader, writer := io.Pipe()
	copying, cancel := context.WithCancel(context.WithoutCancel(ctx))
	go func() { writer.CloseWithError(document.Copy(copying, writer)) }()
	buffered := bufio.NewReader(reader)
	d := &download{document.Info, buffered, func() { cancel(); _ = reader.Close() }}

	defer context.AfterFunc(ctx, d.abandon)()
	// Copy writes nothing until it has verified everything.
	if _, err := buffered.Peek(1); err != nil && !errors.Is(err, io.EOF) {
		d.abandon()
		return "", err
	}
	token := rand.Text()
	a.downloads.Store(token, d)
	time.AfterFunc(time.Minute, func() {
		if a.downloads.CompareAndDelete(token, d) {
			d.abandon()
		}
	})
	return "/api/downloads/" + token, nil
}

// serveDownload never uses the stored type, so no record is ever rendered as a part of this site.
func (a *API) serveDownload(w http.ResponseWriter, r *http.Request) {
	waiting, found := a.downloads.LoadAndDelete(r.PathValue("token"))
	if !found {
		http.Error(w, "This download has expired. Start it again from the page.", http.StatusNotFound)
		return
	}
	d := waiting.(*download)
	defer d.abandon()
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": text.BaseName(d.info.Name)}))
	w.Header().Set("Content-Length", fmt.Sprint(d.info.Size))
	_, _ = io.Copy(w, d.plaintext) // the browser sees a short body as a failure
}

type pathsForm struct {
	Records []ledger.ID `json:"records"`
}

// paths says where each of some records goes in one archive.
func (a *API) paths(ctx context.Context, x *exchange, f pathsForm) ([]string, error) {
	records, err := lists.TryMap(x.Describe(ctx, f.Records), func(d client.Described) (client.Info, error) { return d.Info, d.Err })
	return client.Paths(records), err
}
