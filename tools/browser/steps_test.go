package browser

import (
	"archive/zip"
	"bytes"
	"context"
	"io"
	"path/filepath"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"
)

// Steps that several stories take.

func (p *person) hasPasskeys() {
	p.do(webauthn.Enable(), chromedp.ActionFunc(func(ctx context.Context) error {
		options := map[string]any{"protocol": "ctap2", "transport": "internal", "hasResidentKey": true, "hasUserVerification": true, "isUserVerified": true, "hasPrf": true}
		return cdp.Execute(ctx, webauthn.CommandAddVirtualAuthenticator, map[string]any{"options": options}, nil)
	}))
}

func withAPasskey(p *person) { p.press("Use a passkey") }

func withAPassphrase(p *person) {
	p.types("Passphrase, of", passphrase)
	p.types("The passphrase again", passphrase+"\r")
}

func (p *person) unlocks() { p.types("Passphrase", passphrase+"\r") }

func (p *person) unlocksAfterAReload() {
	p.do(chromedp.Reload())
	p.unlocks()
}

// makesKey goes from the welcome to the sheet, and returns the first line of its key.
func (p *person) makesKey(name string, lock func(*person)) (line string) {
	p.t.Helper()
	p.types("Whose records", name+"\r")
	lock(p)
	p.sees("Recovery sheet of " + name)
	p.eval(&line, `document.querySelector(".key span").textContent`)
	return line
}

func (p *person) provesSheet(line string) {
	p.t.Helper()
	p.press("I have the sheet")
	p.types("Type line 1", line+"\r")
	p.sees("No records yet")
}

// enrols returns the saved sheet.
func (p *person) enrols(name string, lock func(*person)) (sheet string) {
	p.t.Helper()
	line := p.makesKey(name, lock)
	sheet = p.savesSheet()
	p.provesSheet(line)
	return sheet
}

func (p *person) savesSheet() string {
	p.press("Save the sheet")
	name, content := p.downloaded()
	return write(p.t, filepath.Join(p.t.TempDir(), name), content)
}

func (p *person) offersSheet(link, sheet string) {
	p.t.Helper()
	p.opens(link)
	p.press("I have a recovery sheet")
	p.chooses(sheet)
	p.press("Find my records")
}

func (p *person) restores(link, sheet string) {
	p.t.Helper()
	p.offersSheet(link, sheet)
	p.finishesRestoring()
}

func (p *person) finishesRestoring() {
	p.t.Helper()
	p.sees("A name for this key")
	p.types("Whose records", "Restored\r")
	withAPassphrase(p)
	p.sees("Records of Restored")
}

func (p *person) adds(name string, content []byte) {
	p.t.Helper()
	p.sees("Add files")
	p.chooses(write(p.t, filepath.Join(p.t.TempDir(), name), content))
}

func (p *person) sharesWithTheInsurer() {
	p.t.Helper()
	p.types("Share with", "Example Insurance (User1")
	p.sees("On the ledger they are InsurerMSP/User1")
}

func (p *person) downloadedArchive() map[string]string {
	_, content := p.downloaded()
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	check(p.t, err)
	files := map[string]string{}
	for _, file := range archive.File {
		opened, err := file.Open()
		check(p.t, err)
		content, err := io.ReadAll(opened) // which checks its CRC
		check(p.t, err)
		files[file.Name] = string(content)
	}
	return files
}
