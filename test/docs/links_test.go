package docs

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/must"
)

var (
	fenced      = regexp.MustCompile("(?s)```.*?```")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*?)\r?$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

func prose(path string) string {
	return fenced.ReplaceAllString(string(must.Get(os.ReadFile(path))), "")
}

// anchorsOf names headings as GitHub does.
func anchorsOf(path string) (anchors []string) {
	for _, match := range heading.FindAllStringSubmatch(prose(path), -1) {
		anchors = append(anchors, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return anchors
}

// Links to other sites are left out, since tests reach nothing but loopback.
func TestEveryLinkLeadsSomewhere(t *testing.T) {
	checked := 0
	must.Do(filepath.WalkDir("../..", func(page string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && regexp.MustCompile(`^(\.\w.*|node_modules|vendor|dist)$`).MatchString(entry.Name()) {
			return fs.SkipDir
		}
		if err != nil || filepath.Ext(page) != ".md" {
			return err
		}
		for _, match := range link.FindAllStringSubmatch(prose(page), -1) {
			if strings.Contains(match[1], ":") {
				continue
			}
			checked++
			file, anchor, _ := strings.Cut(match[1], "#")
			target := page
			if file != "" {
				target = filepath.Join(filepath.Dir(page), file)
			}
			if _, err := os.Stat(target); err != nil || (anchor != "" && !slices.Contains(anchorsOf(target), anchor)) {
				t.Errorf("%s links to %s, which is not there", page, match[1])
			}
		}
		return nil
	}))
	if checked == 0 {
		t.Fatal("no link was found")
	}
}
