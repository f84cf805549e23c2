package api

import (
	"bytes"
	"context"
	"regexp"
	"strings"

	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/internal/pdf"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// These routes exist only in a browser, which keeps the key itself.

// A sheet is what a recovery sheet says. Only its key has a checksum.
type sheet struct {
	Key         string `json:"key"`
	Fingerprint string `json:"fingerprint,omitempty"`
	Invitation  string `json:"invitation,omitempty"`
}

func (a *API) newKey(context.Context, *exchange, none) (string, error) {
	seed := crypto.NewSeed()
	return text.KeyToken.Encode(seed[:]), nil
}

type sheetForm struct {
	Content    []byte `json:"content"` // a text in any encoding, or a PDF that the sheet was printed to
	Passphrase string `json:"passphrase,omitempty"`
}

var (
	fingerprintLine = regexp.MustCompile(`(?i)Fingerprint[a-z :]*?\s*((?:\w{4}[-\s]+){7}\w{4})`)
	invitationLink  = regexp.MustCompile(`#invitation=([A-Z2-7]{26})`)
)

func (a *API) readKey(_ context.Context, _ *exchange, f sheetForm) (sheet, error) {
	if bytes.HasPrefix(f.Content, []byte("%PDF-")) {
		return readPrinted(f.Content)
	}
	content := text.Decode(f.Content)
	seed, err := keyfile.Parse(content, func() (string, error) { return f.Passphrase, nil })
	if err != nil {
		return sheet{}, ledger.ErrInvalid.Errorf("%s", err.Error())
	}
	return sheet{text.KeyToken.Encode(seed[:]), firstMatch(fingerprintLine, content), firstMatch(invitationLink, content)}, nil
}

var printedFingerprint = regexp.MustCompile(`((?:[0-9A-F]{4}-){7}[0-9A-F]{4})`)

func readPrinted(file []byte) (sheet, error) {
	for _, reading := range pdf.Readings(file) {
		reading = strings.Join(strings.Fields(reading), "")
		if seed, err := text.KeyToken.Decode(strings.ReplaceAll(reading, "#", "")); err == nil {
			return sheet{text.KeyToken.Encode(seed), firstMatch(printedFingerprint, reading), firstMatch(invitationLink, reading)}, nil
		}
	}
	return sheet{}, ledger.ErrInvalid.Errorf("no key can be read in this PDF, which may be only a picture: open it, and type the key that it shows")
}

func firstMatch(pattern *regexp.Regexp, content string) string {
	if match := pattern.FindStringSubmatch(content); match != nil {
		return match[1]
	}
	return ""
}

type keyForm struct {
	Key string `json:"key"`
}

func (a *API) useKey(_ context.Context, _ *exchange, f keyForm) (done, error) {
	seed, err := keyfile.Parse(f.Key, nil)
	if err != nil {
		return done{}, err
	}
	if a.adopt(seed); a.user.Load().seed != seed {
		return done{}, ledger.ErrExists.Errorf("this page has another key already; load it again")
	}
	return done{}, nil
}
