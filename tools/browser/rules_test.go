package browser

import (
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/records"
)

// A ward is a patient on a phone, connected to some providers, on a ledger with stewards.
type ward struct {
	*person
	relay       *tap
	link, sheet string
	home        string
	keyFiles    map[string]string // by profile
}

func newWard(t *testing.T, lock func(*person), profiles ...string) *ward {
	chromium(t)
	w := &ward{relay: startRelay(t, "standard"), home: t.TempDir(), keyFiles: map[string]string{}}
	withStewards(t)
	w.person, w.link = openBrowser(t, t.TempDir(), phone), w.relay.invite()
	w.hasPasskeys()
	w.opens(w.link)
	w.sheet = w.enrols("Ada", lock)
	for _, profile := range profiles {
		w.keyFiles[profile] = newProvider(t, profile)
		offer := w.as(profile, "contact", "offer", "--patient", "4711", "--name", "Ada", "--born", born)
		run(t, command("hospital-b", "--key", w.sheet, "contact", "accept", offer, "--born", born))
	}
	return w
}

func (w *ward) command(profile string, args ...string) *exec.Cmd {
	return command(profile, append([]string{"--key", w.keyFiles[profile]}, args...)...)
}

func (w *ward) as(profile string, args ...string) string {
	return run(w.t, w.command(profile, args...))
}

func (w *ward) arrives(name string, content []byte) (id string) {
	return w.as("hospital-a", "deposit", "--patient", "4711", write(w.t, filepath.Join(w.home, name), content))
}

func (w *ward) requireRefused(id string) {
	w.t.Helper()
	requireRefused(w.t, w.command("insurer", "get", id, "-o", "-"))
}

func TestAPatientConsentsByRule(t *testing.T) {
	w := newWard(t, withAPassphrase, "hospital-a", "insurer")
	first := w.arrives("first.hl7", records.Lab("A1", "13.1"))
	w.focus("a", "Blood count")
	w.press("Share by rule")
	w.sharesWithTheInsurer()
	w.types("Lab result", " ")
	w.sees("It covers 1 record now")
	w.review("rule", true)
	w.press("Share")
	w.sees("can read 1 record, and new ones that fit")

	w.opens("about:blank")
	later, letter := w.arrives("later.hl7", records.Lab("A2", "12.2")), w.arrives("letter.txt", []byte("Dear Ada"))
	if got := w.as("insurer", "get", later, "-o", "-"); !strings.Contains(got, "12.2") {
		t.Fatal(got)
	}
	w.requireRefused(letter)

	w.opens(w.relay.url)
	w.unlocks()
	w.press("Sharing")
	w.sees("It covers 2 records now")
	w.press("Last looked on")
	w.review("sharing", true)
	w.outage.Store(true)
	w.relay.during(cut("/"), func() {
		w.press("End the rule")
		w.press("End it")
		w.sees("cannot be reached")
		w.review("sharing-offline", true)
	})
	w.press("End it")
	w.sees("The rule has ended")
	w.requireRefused(first)

	w.as("insurer", "request", "--patient", "4711", "--purpose", "Your policy", "--kind", "lab")
	w.press("Requests")
	w.sees("Your policy")
	w.review("question-with-rule", true)
	w.press("Allow these")
	w.sees("Nobody is waiting")
	w.as("insurer", "get", first, "-o", "-")
	w.press("Sharing")
	w.press("Stop everything")
	w.press("Stop everything")
	w.sees("They can fetch none of your records now")
	w.requireRefused(first)

	w.press("Download everything")
	if files := w.downloadedArchive(); len(files) != 5 || !strings.Contains(files["manifest.json"], later) {
		t.Fatal(slices.Sorted(maps.Keys(files)))
	}
	w.press("Erase everything")
	w.types("I understand", " ")
	w.press("Erase everything")
	w.sees("Everything is erased")
	w.press("Records")
	w.sees("No records yet")
}
