// Package yamltext reads YAML as people save it. It is apart from package text to keep YAML out of the browser.
package yamltext

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

var (
	blankEnds   = regexp.MustCompile(`(?m)[ \t\x{a0}]+$`)
	pastedColon = strings.NewReplacer(":\u00a0", ": ") // as copied from a web page
)

// Clean readies a file that people wrote, in YAML or JSON, for the YAML library.
func Clean(content string) (string, error) {
	for number, line := range strings.Split(content, "\n") {
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", number+1)
		}
	}
	// JSON has escapes that YAML lacks. Other JSON is left as it is, to keep its line numbers.
	var value any
	if (strings.Contains(content, `\u`) || strings.Contains(content, `\/`)) && json.Unmarshal([]byte(content), &value) == nil {
		plain, err := json.Marshal(value)
		if content = string(plain); err != nil {
			return "", err
		}
	} else {
		content = pastedColon.Replace(blankEnds.ReplaceAllString(content, ""))
	}
	for documents := yaml.NewDecoder(strings.NewReader(content)); ; {
		var document yaml.Node
		if documents.Decode(&document) != nil { // the caller's own decoding says why
			return content, nil
		}
		if err := checkKeys(&document); err != nil {
			return "", err
		}
	}
}

const maxKeys = 1000

// checkKeys comes first, since the library compares each key with every other, and keeps an error for each pair.
func checkKeys(node *yaml.Node) error {
	lines := map[string]int{}
	for at, child := range node.Content {
		if node.Kind == yaml.MappingNode && at%2 == 0 {
			if first, repeated := lines[child.Value]; repeated {
				return fmt.Errorf("line %d: the key %.40q is already defined at line %d", child.Line, child.Value, first)
			} else if lines[child.Value] = child.Line; len(lines) > maxKeys {
				return fmt.Errorf("line %d: a mapping has at most %d keys", child.Line, maxKeys)
			}
		}
		if err := checkKeys(child); err != nil {
			return err
		}
	}
	return nil
}

var wrongKind = regexp.MustCompile("cannot unmarshal !!(\\w+) (?:`.*` )?into .*")

// Explain adds the usual cause to the library's error.
// The library's words would name Go types, and could quote a key file that was given by mistake.
func Explain(err error) error {
	if typeErr := new(yaml.TypeError); errors.As(err, &typeErr) {
		return errors.New(wrongKind.ReplaceAllString(typeErr.Errors[0], "this is not what a profile holds there (found a $1)"))
	}
	if strings.Contains(err.Error(), "cannot start any token") {
		return fmt.Errorf("%w (indent with spaces and not tabs, and leave out any ``` lines)", err)
	}
	return err
}
