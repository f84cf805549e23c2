package browser

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/cdproto/storage"
	"github.com/chromedp/chromedp"
)

//go:embed inspect.js
var inspect string

// A person has a browser of their own.
type person struct {
	t         testing.TB
	ctx       context.Context
	close     func()
	width     int64
	patience  time.Duration
	downloads string
	outage    atomic.Bool // while it is set, a failed request is no error
	other     *engine     // if it is not Chromium
}

func openPage(t *testing.T, profile, key string) *person {
	p := openBrowser(t, t.TempDir(), 1040)
	p.do(chromedp.Navigate(daemon(t, command(profile, "--key", key, "serve"), nil)))
	return p
}

const phone = 360

// openBrowser keeps what sites store in the folder.
func openBrowser(t testing.TB, folder string, width int64) *person {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(chromium(t)), chromedp.UserDataDir(folder), chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"), chromedp.Flag("no-proxy-server", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	p := &person{t: t, downloads: t.TempDir(), width: width, patience: time.Minute}
	allocator, closeAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	p.ctx, _ = chromedp.NewContext(allocator, chromedp.WithErrorf(func(string, ...any) {}))
	p.close = sync.OnceFunc(func() { _ = chromedp.Cancel(p.ctx); closeAllocator() })
	t.Cleanup(p.close)
	chromedp.ListenTarget(p.ctx, p.watchConsole)
	check(t, chromedp.Run(p.ctx))
	p.do(browser.SetDownloadBehavior(browser.SetDownloadBehaviorBehaviorAllow).WithDownloadPath(p.downloads), chromedp.EmulateViewport(width, 720))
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
		// Once a test is over, its servers may stop before its browsers do.
		serverIsGone := p.outage.Load() || p.t.Context().Err() != nil
		if e.Entry.Level == log.LevelError && (!serverIsGone || e.Entry.Source != log.SourceNetwork) {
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
	if p.other != nil {
		p.other.evaluate(fmt.Sprintf(format, args...), result)
		return
	}
	p.do(chromedp.Evaluate(fmt.Sprintf(format, args...), result, func(e *runtime.EvaluateParams) *runtime.EvaluateParams { return e.WithAwaitPromise(true) }))
}

func (p *person) until(format string, args ...any) {
	p.t.Helper()
	deadline := time.Now().Add(p.patience)
	for pause := 50 * time.Millisecond; ; pause = min(pause*3/2, 250*time.Millisecond) { // each look takes the browser's time
		var holds bool
		if p.eval(&holds, format, append([]any{}, args...)...); holds {
			time.Sleep(50 * time.Millisecond) // no person acts sooner
			return
		}
		if time.Sleep(pause); time.Now().After(deadline) {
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
		const found = [...([...document.querySelectorAll("dialog")].at(-1) ?? document).querySelectorAll(%s)].find((e) => e.checkVisibility() && e.textContent.trim().startsWith(%s));
		(found?.control ?? found)?.focus();
		return !!found && document.activeElement === (found.control ?? found);
	})()`, selector, words)
}

func (p *person) keys(keys string) {
	p.t.Helper()
	if p.other != nil {
		p.other.keys(keys)
	} else {
		p.do(chromedp.KeyEvent(keys))
	}
}

// opens loads a page afresh, even if only what follows "#" differs.
func (p *person) opens(url string) {
	p.t.Helper()
	for _, next := range []string{"about:blank", url} {
		if p.other != nil {
			p.other.open(next)
		} else {
			p.do(chromedp.Navigate(next))
		}
	}
}

func (p *person) lacks(text string) {
	p.t.Helper()
	p.until("!document.body.innerText.includes(%s)", text)
}

// forgets leaves the browser as if it had never been to a site.
func (p *person) forgets(origin string) {
	p.opens("about:blank")
	p.do(storage.ClearDataForOrigin(origin, "all"))
}

// newTab shares the person's storage.
func (p *person) newTab() *person {
	tab := &person{t: p.t, width: p.width, patience: p.patience, downloads: p.downloads}
	tab.ctx, tab.close = chromedp.NewContext(p.ctx)
	tab.outage.Store(p.outage.Load())
	chromedp.ListenTarget(tab.ctx, tab.watchConsole)
	check(p.t, chromedp.Run(tab.ctx))
	return tab
}

// The stories never use the mouse.
func (p *person) press(words string) {
	p.t.Helper()
	p.focus("a, button, summary", words)
	p.keys("\r")
}

func (p *person) pressBeside(id, words string) {
	p.t.Helper()
	p.focus(`[data-key$="`+id+`"]`, words)
	p.keys("\r")
}

func (p *person) types(label, keys string) {
	p.t.Helper()
	p.focus("label", label)
	p.keys(keys)
}

// sets is for a long text, or a date, whose keys differ from one locale to the next.
func (p *person) sets(label, value string) {
	p.t.Helper()
	p.focus("label", label)
	p.eval(nil, "document.activeElement.value = %s", value)
}

func (p *person) searches(words string) {
	p.t.Helper()
	p.focus("label", "Search")
	p.eval(nil, "document.activeElement.select()")
	p.keys("\b" + words)
}

func (p *person) downloaded() (name string, content []byte) {
	p.t.Helper()
	for deadline := time.Now().Add(p.patience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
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
// With MASKLEDGER_SCREENSHOTS set to a folder, it keeps pictures. In other engines that is all it does.
func (p *person) review(name string, forPatients bool) {
	p.t.Helper()
	if p.other != nil {
		p.keepPicture(p.other.name+"-"+name, p.other.picture)
		return
	}
	defer p.do(chromedp.EmulateViewport(p.width, 720))
	for _, width := range []int64{1040, phone} {
		for _, scheme := range []string{"dark", "light"} {
			var problems []string
			p.do(chromedp.EmulateViewport(width, 720), emulation.SetEmulatedMedia().WithFeatures([]*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}))
			p.do(chromedp.Evaluate(fmt.Sprintf("(%s)(%t)", inspect, forPatients), &problems))
			for _, problem := range append(problems, p.axe(width == phone)...) {
				p.t.Errorf("%s, %d wide, %s: %s", name, width, scheme, problem)
			}
		}
		p.keepPicture(fmt.Sprint(name, "-", width), func() (picture []byte) {
			p.do(chromedp.FullScreenshot(&picture, 100))
			return picture
		})
	}
}

func (p *person) keepPicture(name string, take func() []byte) {
	if folder := os.Getenv("MASKLEDGER_SCREENSHOTS"); folder != "" {
		write(p.t, filepath.Join(folder, name+".png"), take())
	}
}

// axe returns axe-core's serious findings, if MASKLEDGER_AXE names its script.
func (p *person) axe(wanted bool) (problems []string) {
	path := os.Getenv("MASKLEDGER_AXE")
	if path == "" || !wanted {
		return nil
	}
	var loaded bool
	if p.eval(&loaded, "!!globalThis.axe"); !loaded {
		source, err := os.ReadFile(path)
		check(p.t, err)
		p.do(chromedp.Evaluate(string(source), nil))
	}
	p.eval(&problems, `axe.run({iframes: false, preload: false}).then(({violations}) => violations.filter((v) => ["serious", "critical"].includes(v.impact)).map((v) => v.id + ": " + v.nodes[0].html))`)
	return problems
}

func (p *person) chooses(paths ...string) {
	p.t.Helper()
	p.until(`!!document.querySelector("input[type=file]")`)
	if p.other != nil {
		content, err := os.ReadFile(paths[0])
		check(p.t, err)
		p.eval(nil, `{
			const [input, chosen] = [document.querySelector("input[type=file]"), new DataTransfer()];
			chosen.items.add(new File([Uint8Array.from(atob(%s), (c) => c.charCodeAt(0))], %s));
			input.files = chosen.files;
			input.dispatchEvent(new Event("change"));
		}`, content, filepath.Base(paths[0]))
		return
	}
	p.do(chromedp.SetUploadFiles("input[type=file]", paths, chromedp.ByQuery))
}
