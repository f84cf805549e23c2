package browser

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/records"
)

func TestThePageShowsWhatALabSystemSent(t *testing.T) {
	chromium(t)
	sender, err := exec.LookPath("mllp_send")
	if err != nil && os.Getenv("MASKLEDGER_THOROUGH") == "" {
		t.Skip("this needs mllp_send, which .ci/run installs")
	}
	home := t.TempDir()
	lab, patient := newProvider(t, "hospital-b"), filepath.Join(home, "patient.key")
	run(t, command("hospital-a", "keygen", "-o", patient))
	link := run(t, command("hospital-b", "--key", lab, "contact", "offer", "--patient", "P-1001", "--name", "Ada", "--born", born))
	p := openPage(t, "hospital-a", patient)
	p.press("Hospitals")
	p.press("I have a link")
	p.sets("The link", link)
	p.sets("Birth date of", born)
	p.press("Go on")
	p.press("Connect")
	p.press("Go to the records")

	port := freePort(t)
	daemon(t, command("hospital-b", "--key", lab, "bridge", "--data", home, "--listen", "127.0.0.1:0", "--mllp", "127.0.0.1:"+port, "--metrics", "127.0.0.1:0"), nil)
	result := func(order, value, status string) string {
		return strings.ReplaceAll(string(records.Lab(order, value)), "|||F\r", "|||"+status+"\r")
	}
	messages := write(t, filepath.Join(home, "results.hl7"), []byte(result("A", "31.1", "F")+result("A", "13.1", "C")+result("B", "9.9", "F")+result("B", "9.9", "W")))
	run(t, exec.Command(sender, "--loose", "-p", port, "-f", messages, "127.0.0.1"))
	p.sees("sent in error")
	p.sees("Corrected")
	p.sees("1 record new since")
	p.until(`document.querySelectorAll("li.entry").length === 1`)
	p.press("Blood count")
	p.sees("13.1")
}
