package text

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

var (
	blankEnds   = regexp.MustCompile(`(?m)[ \t\x{a0}]+$`)
	pastedColon = strings.NewReplacer(":\u00a0", ": ") // as copied from a web page
)

// AsYAML readies a file that people wrote, in YAML or JSON, for the YAML library.
func AsYAML(content string) (string, error) {
	for number, line := range strings.Split(content, "\n") {
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", number+1)
		}
	}
	// JSON has escapes that YAML lacks. Other JSON is left as it is, to keep its line numbers.
	var value any
	if (strings.Contains(content, `\u`) || strings.Contains(content, `\/`)) && json.Unmarshal([]byte(content), &value) == nil {
		plain, err := json.Marshal(value)
		return string(plain), err
	}
	return pastedColon.Replace(blankEnds.ReplaceAllString(content, "")), nil
}

// ExplainYAML adds the usual cause to the library's error.
func ExplainYAML(err error) error {
	if strings.Contains(err.Error(), "cannot start any token") {
		return fmt.Errorf("%w (indent with spaces and not tabs, and leave out any ``` lines)", err)
	}
	return err
}
