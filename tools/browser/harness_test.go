// Package browser drives the built command's portal in headless Chromium, on a running test network.
package browser

import (
	"bufio"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

//go:embed inspect.js
var inspect string

var network = os.Getenv("MASKLEDGER_TEST_NETWORK")

func chromium(t *testing.T) string {
	if network == "" {
		t.Skip("there is no test network: run ./test-network.sh test")
	}
	for _, name := range []string{os.Getenv("MASKLEDGER_BROWSER"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("no browser: install Chromium, or set MASKLEDGER_BROWSER")
	return ""
}

func command(profile string, args ...string) *exec.Cmd {
	return exec.Command(filepath.Join(network, "bin/maskledger"), append([]string{"--profile", filepath.Join(network, "profiles", profile+".yaml")}, args...)...)
}

func run(t *testing.T, command *exec.Cmd) {
	t.Helper()
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %v\n%s", command.Args, err, output)
	}
}

// A person has a portal and a browser of their own.
type person struct {
	t         *testing.T
	ctx       context.Context
	downloads string
	outage    atomic.Bool // while it is set, a failed request is no error
}

func openPortal(t *testing.T, profile, key string) *person {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(chromium(t)), chromedp.NoSandbox,
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true), chromedp.WSURLReadTimeout(time.Minute))
	serve := command(profile, "--key", key, "serve")
	stdout, _ := serve.StdoutPipe()
	if err := serve.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = serve.Process.Signal(os.Interrupt), serve.Wait() })
	url, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatal("serve printed no link: ", err)
	}
	p := &person{t: t, downloads: t.TempDir()}
	allocator, closeAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeBrowser := chromedp.NewContext(allocator, chromedp.WithErrorf(func(string, ...any) {}))
	t.Cleanup(func() { closeBrowser(); closeAllocator() })
	p.ctx = ctx
	chromedp.ListenTarget(ctx, p.watchConsole)
	if err := chromedp.Run(ctx); err != nil {
		t.Fatal(err)
	}
	p.do(browser.SetDownloadBehavior(browser.SetDownloadBehaviorBehaviorAllow).WithDownloadPath(p.downloads),
		chromedp.EmulateViewport(1040, 720), chromedp.Navigate(strings.TrimSpace(url)))
	return p
}

func (p *person) watchConsole(event any) {
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		p.t.Errorf("exception: %v", e.ExceptionDetails)
	case *runtime.EventConsoleAPICalled:
		if e.Type == runtime.APITypeError {
			p.t.Errorf("console.error: %v", e.Args)
		}
	case *log.EventEntryAdded:
		if e.Entry.Level == log.LevelError && (!p.outage.Load() || e.Entry.Source != log.SourceNetwork) {
			p.t.Errorf("console: %s %s", e.Entry.Text, e.Entry.URL)
		}
	case *page.EventJavascriptDialogOpening:
		p.t.Errorf("a script ran: %s", e.Message)
	}
}

func (p *person) do(actions ...chromedp.Action) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, time.Minute)
	defer cancel()
	if err := chromedp.Run(ctx, actions...); err != nil {
		p.t.Fatal(err)
	}
}

func (p *person) eval(result any, format string, args ...any) {
	p.t.Helper()
	for i, arg := range args {
		args[i], _ = json.Marshal(arg)
	}
	p.do(chromedp.Evaluate(fmt.Sprintf(format, args...), result))
}

func (p *person) until(format string, args ...any) {
	p.t.Helper()
	for deadline, holds := time.Now().Add(time.Minute), false; !holds; time.Sleep(50 * time.Millisecond) {
		if p.eval(&holds, format, append([]any{}, args...)...); time.Now().After(deadline) {
			var shown string
			p.eval(&shown, "document.body.innerText")
			p.t.Fatalf("never true: %s %v\n%s", format, args, shown)
		}
	}
}

func (p *person) sees(text string) {
	p.t.Helper()
	p.until("document.body.innerText.includes(%s)", text)
}

// seesBeside looks only in one record's row, since other tests share the provider.
func (p *person) seesBeside(id, text string) {
	p.t.Helper()
	p.until(`[...document.querySelectorAll("li")].some((row) => row.innerText.includes(%s) && row.innerText.includes(%s))`, id[:12], text)
}

// focus finds a visible control by its words, in the dialog if one is open.
func (p *person) focus(selector, words string) {
	p.t.Helper()
	p.until(`(() => {
		const found = [...(document.querySelector("dialog") ?? document).querySelectorAll(%s)].find((e) => e.checkVisibility() && e.textContent.trim().startsWith(%s));
		(found?.control ?? found)?.focus();
		return !!found && document.activeElement === (found.control ?? found);
	})()`, selector, words)
}

// The story never uses the mouse.
func (p *person) press(words string) {
	p.t.Helper()
	p.focus("a, button", words)
	p.do(chromedp.KeyEvent("\r"))
}

func (p *person) pressBeside(id, words string) {
	p.t.Helper()
	p.focus(`[data-key$="`+id+`"]`, words)
	p.do(chromedp.KeyEvent("\r"))
}

func (p *person) types(label, keys string) {
	p.t.Helper()
	p.focus("label", label)
	p.do(chromedp.KeyEvent(keys))
}

func (p *person) downloaded() (name string, content []byte) {
	p.t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if entries, _ := os.ReadDir(p.downloads); len(entries) == 1 && !strings.HasSuffix(entries[0].Name(), ".crdownload") && entries[0].Name()[0] != '.' {
			path := filepath.Join(p.downloads, entries[0].Name())
			content, _ = os.ReadFile(path)
			_ = os.Remove(path)
			return entries[0].Name(), content
		}
	}
	p.t.Fatal("nothing was downloaded")
	return "", nil
}

// review checks the page as it stands, wide and at phone width, light and dark.
// With MASKLEDGER_SCREENSHOTS set to a folder, it keeps pictures.
func (p *person) review(name string, forPatients bool) {
	p.t.Helper()
	for _, width := range []int64{360, 1040} {
		for _, scheme := range []string{"dark", "light"} {
			var problems []string
			p.do(chromedp.EmulateViewport(width, 720), emulation.SetEmulatedMedia().WithFeatures([]*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}))
			p.do(chromedp.Evaluate(fmt.Sprintf("(%s)(%t)", inspect, forPatients), &problems))
			for _, problem := range problems {
				p.t.Errorf("%s, %d wide, %s: %s", name, width, scheme, problem)
			}
			if folder := os.Getenv("MASKLEDGER_SCREENSHOTS"); folder != "" {
				var picture []byte
				p.do(chromedp.FullScreenshot(&picture, 100))
				if err := os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d-%s.png", name, width, scheme)), picture, 0o644); err != nil {
					p.t.Fatal(err)
				}
			}
		}
	}
}
