package browser

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

// forge changes the first value that the pattern finds in a signed answer to the function.
func forge(function, pattern string) lie {
	return func(path, body string, forward func(path, body string) []byte) []byte {
		if path != "/v1/endorse" || !strings.Contains(body, function) {
			return nil
		}
		var answer map[string]json.RawMessage
		var response []byte
		if json.Unmarshal(forward(path, body), &answer) != nil || json.Unmarshal(answer["response"], &response) != nil {
			return nil
		}
		at := regexp.MustCompile(pattern).FindIndex(response)
		if at == nil {
			return nil
		}
		response[at[1]] = map[bool]byte{true: 'b', false: 'a'}[response[at[1]] == 'a']
		answer["response"] = json.RawMessage(`"` + base64.StdEncoding.EncodeToString(response) + `"`)
		forged, _ := json.Marshal(answer)
		return forged
	}
}

// lies starts and ends on the page of a record that is not shared.
func lies(p *person, relay *tap, home string, own func(...string) *exec.Cmd) {
	const caught = "A safety check failed"
	for _, pattern := range []string{`"provider":\{[^}]*?"key":"`, `"stewards":\[\{[^}]*?"key":"`} {
		relay.while(forge("GetBasis", pattern), func() {
			p.press("Share…")
			p.sharesWithTheInsurer()
			p.press("Share")
			p.sees(caught)
			p.press("Cancel")
		})
	}

	relay.while(func(path, body string, forward func(path, body string) []byte) []byte {
		if !strings.HasPrefix(path, "/v1/blobs/") {
			return nil
		}
		return bytes.ToUpper(forward(path, body))[:len(report)]
	}, func() {
		p.unlocksAfterAReload()
		p.sees(caught)
		p.review("phone-caught", true)
	})

	relay.while(func(path, _ string, _ func(path, body string) []byte) []byte {
		return map[string][]byte{"/v1/submit": []byte("{}")}[path]
	}, func() {
		p.press("Records")
		p.chooses(write(p.t, filepath.Join(home, "never stored.txt"), []byte("a commit that never was")))
		p.sees("could not be confirmed")
		p.press("Dismiss")
	})
	if listed := run(p.t, own("ls")); strings.Contains(listed, "never stored") || regexp.MustCompile(`\d (standing|direct)`).MatchString(listed) {
		p.t.Fatal(listed)
	}

	// Other roots could vouch for any stewards.
	relay.while(func(path, body string, forward func(path, body string) []byte) []byte {
		if path != "/v1/welcome" {
			return nil
		}
		return bytes.ReplaceAll(forward(path, body), []byte("HospitalBMSP"), []byte("ImpostorMSP"))
	}, func() {
		p.unlocksAfterAReload()
		p.types("The fingerprint from", "0123-4567-89AB-CDEF-0123-4567-89AB-CDEF\r")
		p.sees("That is not this site's fingerprint")
		p.sees("Check with your hospital")
		p.review("phone-roots", true)
	})
	p.unlocksAfterAReload()
	p.press(reportName)
}
