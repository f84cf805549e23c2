package browser

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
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
	if otherBuild == "" {
		p.restores(relay.invite(), key)
		return p
	}
	p.offersSheet(relay.invite(), key)
	withAPassphrase(p)
	p.sees("You decide who may read")
	return p
}

// lastRelease builds that command, with its page.
func lastRelease(b testing.TB) string {
	source := b.TempDir()
	run(b, exec.Command("bash", "-euc", `git -C ../.. archive 5698e20 | tar -xC "$0"; cd "$0"; scripts/page.sh; go build -trimpath -o maskledger ./cmd/maskledger`, source))
	return filepath.Join(source, "maskledger")
}

// The time runs from loading the page, and includes unlocking the key. The last release has the same records, and keeps nothing between visits.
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
	complete := func(p *person, open func()) float64 {
		start := time.Now()
		open()
		p.until(`document.body.innerText.includes("Select all 10,000") && !document.body.innerText.includes("Still loading")`)
		return time.Since(start).Seconds()
	}
	served := func() float64 {
		p := openBrowser(b, b.TempDir(), phone)
		defer p.close()
		return complete(p, func() { p.do(chromedp.Navigate(daemon(b, command("hospital-a", "--key", key, "serve"), nil))) })
	}
	reloaded := func(p *person) float64 {
		return complete(p, func() {
			p.do(chromedp.Reload())
			p.sets("Passphrase", passphrase)
			p.press("Unlock")
		})
	}

	otherBuild = lastRelease(b)
	old := returningPatient(b, startRelay(b, "archive"), key)
	oldRelayed := reloaded(old)
	old.close()
	oldServed := served()
	otherBuild = ""

	b.ReportMetric(served(), "serve-first-s")
	second := served()
	b.ReportMetric(second, "serve-second-s")
	b.ReportMetric(oldServed/second, "serve-rate×released")
	relay := startRelay(b, "archive")
	p := returningPatient(b, relay, key)
	b.ReportMetric(complete(p, func() {}), "relay-first-s")
	second = reloaded(p)
	b.ReportMetric(second, "relay-second-s")
	b.ReportMetric(oldRelayed/second, "relay-rate×released")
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
	run(b, command("hospital-a", "--key", key, "put", "--pool", "archive", write(b, filepath.Join(home, "first.txt"), []byte("a key with no record is doubted"))))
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
	p.press("Save the original")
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
