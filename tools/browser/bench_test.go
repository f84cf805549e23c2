package browser

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/systeminfo"
	"github.com/chromedp/chromedp"
)

func returningPatient(b *testing.B, relay *tap, key string) *person {
	p := openBrowser(b, b.TempDir(), phone)
	p.patience = 10 * time.Minute
	p.restores(relay.invite(), key)
	p.locksWithPassphrase()
	p.sees("You decide who may read")
	return p
}

// The time runs from loading the page, and includes unlocking the key.
func BenchmarkPageOfALifetime(b *testing.B) {
	chromium(b)
	const records = 10_000
	home := b.TempDir()
	key := filepath.Join(home, "patient.key")
	for i := range records {
		write(b, filepath.Join(home, "labs", fmt.Sprint(i/100), fmt.Sprint(i, ".txt")), []byte(rand.Text()))
	}
	run(b, command("hospital-a", "keygen", "-o", key))
	run(b, command("hospital-a", "--key", key, "put", "--pool", "archive", filepath.Join(home, "labs")))
	start := time.Now()
	run(b, command("hospital-a", "--key", key, "ls"))
	ls := time.Since(start).Seconds()
	b.ReportMetric(ls, "ls-s")

	measure := func(name string, p *person, open func()) {
		start := time.Now()
		open()
		p.until(`!!document.querySelector("main li") && document.body.innerText.includes("Still loading")`)
		b.ReportMetric(time.Since(start).Seconds()/ls, name+"-usable×ls")
		p.sees("Select all 10,000")
		b.ReportMetric(time.Since(start).Seconds()/ls, name+"-all×ls")
	}
	local := openBrowser(b, b.TempDir(), phone)
	measure("serve", local, func() { local.do(chromedp.Navigate(daemon(b, command("hospital-a", "--key", key, "serve"), nil))) })
	local.close()

	relay := startRelay(b, "archive")
	p := returningPatient(b, relay, key)
	measure("relay", p, func() {
		p.do(chromedp.Reload())
		p.focus("label", "Passphrase")
		p.eval(nil, "document.activeElement.value = %s", passphrase)
		p.press("Unlock")
	})
	time.Sleep(time.Second)
	bytes, polls := relay.bytes.Load(), relay.polls.Load()
	time.Sleep(10 * time.Second)
	b.ReportMetric(float64(relay.bytes.Load()-bytes)/float64(relay.polls.Load()-polls), "bytes/idle-poll")
}

func BenchmarkPageWithALargeFile(b *testing.B) {
	chromium(b)
	home, content := b.TempDir(), make([]byte, 200e6)
	_, _ = rand.Read(content)
	key := filepath.Join(home, "patient.key")
	run(b, command("hospital-a", "keygen", "-o", key))
	p := returningPatient(b, startRelay(b, "archive"), key)
	start := time.Now()
	p.chooses(write(b, filepath.Join(home, "study.bin"), content))
	p.focus("a", "study.bin")
	b.ReportMetric(time.Since(start).Seconds(), "in-s")
	start = time.Now()
	p.press("study.bin")
	p.press("Download")
	if _, got := p.downloaded(); sha256.Sum256(got) != sha256.Sum256(content) {
		b.Fatal("other bytes came back")
	}
	b.ReportMetric(time.Since(start).Seconds(), "out-s")
	b.ReportMetric(p.peakMegabytes("renderer"), "tab-peak-MB")
	b.ReportMetric(p.peakMegabytes("browser"), "browser-peak-MB")
}

// peakMegabytes is the most that any one of the browser's processes of a kind has had resident, by Linux's count.
func (p *person) peakMegabytes(kind string) (peak float64) {
	processes, err := systeminfo.GetProcessInfo().Do(cdp.WithExecutor(context.Background(), chromedp.FromContext(p.ctx).Browser))
	check(p.t, err)
	for _, process := range processes {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", process.ID))
		if match := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status); match != nil && process.Type == kind {
			kibibytes, _ := strconv.ParseFloat(string(match[1]), 64)
			peak = max(peak, kibibytes*1024/1e6)
		}
	}
	return peak
}
