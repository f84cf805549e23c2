package browser

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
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
	var own, resident float64
	sampling, stop := context.WithCancel(b.Context())
	var sampler sync.WaitGroup
	sampler.Go(func() {
		for ; sampling.Err() == nil; time.Sleep(50 * time.Millisecond) {
			now, peak := p.memory()
			own, resident = max(own, now), max(resident, peak)
		}
	})
	defer stop()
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
	stop()
	sampler.Wait()
	b.ReportMetric(own, "tab-own-MB")
	b.ReportMetric(resident, "tab-resident-MB")
}

// memory returns, in MB, the most that one of the tabs' processes has resident: of its own, and with the browser's shared code.
func (p *person) memory() (own, resident float64) {
	processes, _ := systeminfo.GetProcessInfo().Do(cdp.WithExecutor(context.Background(), chromedp.FromContext(p.ctx).Browser))
	for _, process := range processes {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", process.ID))
		megabytes := func(field string) (kibibytes float64) {
			_, rest, _ := strings.Cut(string(status), field)
			_, _ = fmt.Sscan(rest, &kibibytes)
			return kibibytes * 1024 / 1e6
		}
		if process.Type == "renderer" {
			own, resident = max(own, megabytes("RssAnon:")+megabytes("RssShmem:")), max(resident, megabytes("VmHWM:"))
		}
	}
	return own, resident
}
