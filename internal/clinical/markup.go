package clinical

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"

	"github.com/maskledger/maskledger/internal/lists"
)

// A node is an element of XML or HTML, or with no name a text. A nil one is empty.
type node struct {
	name, text string
	attributes map[string]string
	children   []*node
}

// find follows the first child of each name in turn.
func (n *node) find(path ...string) *node {
	for _, name := range path {
		children := n.all(name)
		if len(children) == 0 {
			return nil
		}
		n = children[0]
	}
	return n
}

func (n *node) all(name string) (found []*node) {
	if n == nil {
		return nil
	}
	for _, child := range n.children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

func (n *node) attribute(name string) string {
	if n == nil {
		return ""
	}
	return n.attributes[name]
}

var declaredCharset = regexp.MustCompile(`(?i)(?:encoding|charset)\s*=\s*["']?([\w-]+)`)

func decodeMarkup(raw []byte) string {
	if match := declaredCharset.FindSubmatch(raw[:min(len(raw), 1024)]); match != nil {
		return decodeText(raw, string(match[1]))
	}
	return decodeText(raw, "")
}

// parseXML stops at the root's first child with the name until. It expands no entity that the file defines.
// With an error, it also returns what it had read.
func parseXML(raw []byte, until string) (*node, error) {
	decoder := xml.NewDecoder(strings.NewReader(decodeMarkup(raw)))
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	open := []*node{{}}
	for {
		next, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return open[0], nil
		} else if err != nil || len(open) > maxDepth {
			return open[0], errors.New("its XML is damaged, cut short or nested too deeply, so only what comes before that is shown")
		}
		parent := open[len(open)-1]
		switch next := next.(type) {
		case xml.StartElement:
			if len(open) == 2 && next.Name.Local == until {
				return open[0], nil
			}
			element := &node{name: next.Name.Local, attributes: map[string]string{}}
			for _, attribute := range next.Attr {
				element.attributes[attribute.Name.Local] = attribute.Value
			}
			parent.children, open = append(parent.children, element), append(open, element)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.children = append(parent.children, &node{text: string(next)})
		}
	}
}

func parseHTML(source string) (*node, error) {
	root, err := html.ParseWithOptions(strings.NewReader(source), html.ParseOptionEnableScripting(false))
	if err != nil {
		return nil, errors.New("its HTML is nested too deeply")
	}
	return fromHTML(root), nil
}

func fromHTML(from *html.Node) *node {
	n := &node{name: "#", attributes: map[string]string{}}
	switch from.Type {
	case html.TextNode:
		return &node{text: from.Data}
	case html.ElementNode:
		n.name = from.Data
	}
	for _, attribute := range from.Attr {
		n.attributes[attribute.Key] = attribute.Val
	}
	for child := range from.ChildNodes() {
		n.children = append(n.children, fromHTML(child))
	}
	return n
}

func readHTML(raw []byte) (View, error) {
	root, err := parseHTML(decodeMarkup(raw))
	blocks := blocksOf(root)
	if err == nil && len(blocks) == 0 {
		err = errors.New("it is a web page with no text of its own")
	}
	return View{Sections: []Section{{Blocks: blocks}}}, err
}

// These have the elements of both HTML and CDA's narrative.
var (
	unseenElements  = []string{"script", "style", "head", "template", "svg"}
	headingElements = []string{"h1", "h2", "h3", "h4", "h5", "h6", "caption"}
	lineElements    = []string{"p", "div", "br", "hr", "tr", "li", "dt", "dd", "ul", "ol", "blockquote", "section", "pre", "paragraph", "list", "item"}
	mediaElements   = []string{"img", "iframe", "object", "embed", "video", "audio", "renderMultiMedia"}
)

// A flow turns markup into headings, paragraphs and tables. No link, style or picture survives it.
type flow struct {
	blocks []Block
	line   strings.Builder
	flat   bool // it is inside a cell or a heading, where all is text
}

func blocksOf(n *node) []Block {
	var f flow
	f.addChildren(n)
	f.endParagraph()
	return f.blocks
}

// plain returns all the text below an element, with its lines.
func (n *node) plain() string {
	f := flow{flat: true}
	f.addChildren(n)
	return f.takeText()
}

func (f *flow) addChildren(n *node) {
	if n != nil {
		for _, child := range n.children {
			f.add(child)
		}
	}
}

var asSpaces = strings.NewReplacer("\n", " ", "\r", " ")

func (f *flow) add(n *node) {
	switch {
	case n.name == "":
		f.line.WriteString(asSpaces.Replace(n.text))
	case slices.Contains(unseenElements, n.name):
	case slices.Contains(mediaElements, n.name):
		f.line.WriteString(" [" + joined(": ", "a picture or an insert that is not shown", n.attribute("alt")) + "] ")
	case n.name == "del" || n.name == "s" || n.name == "strike" || n.attribute("revised") == "delete":
		f.addBetween(" [struck out: ", n, "] ")
	case n.name == "sup": // or 10⁹ would read as 109
		f.addBetween("^", n, "")
	case n.name == "td" || n.name == "th":
		f.addBetween(" ", n, " ")
	case n.name == "li" || n.name == "item":
		f.addBetween("\n• ", n, "\n")
	case n.name == "table" && !f.flat && !holdsTable(n):
		f.addTable(n)
	case n.name == "pre" && !f.flat:
		f.endParagraph()
		f.blocks = append(f.blocks, Block{Verbatim: n.raw()})
	case slices.Contains(headingElements, n.name) && !f.flat:
		f.endParagraph()
		f.blocks = append(f.blocks, Block{Heading: n.plain()})
	case slices.Contains(lineElements, n.name) || slices.Contains(headingElements, n.name):
		f.addBetween("\n", n, "\n")
	default:
		f.addChildren(n)
	}
}

func (f *flow) addBetween(before string, n *node, after string) {
	f.line.WriteString(before)
	f.addChildren(n)
	f.line.WriteString(after)
}

func (f *flow) takeText() string {
	defer f.line.Reset()
	return strings.ReplaceAll(joined("\n", lists.Map(strings.Split(f.line.String(), "\n"), oneLine)...), "•\n", "• ")
}

func (f *flow) endParagraph() {
	if text := f.takeText(); text != "" {
		f.blocks = append(f.blocks, Block{Text: text})
	}
}

// raw returns all the text below an element, with its spaces.
func (n *node) raw() string {
	if n.name == "br" {
		return "\n"
	}
	return n.text + strings.Join(lists.Map(n.children, (*node).raw), "")
}

// holdsTable is true of a table that only lays out others.
func holdsTable(n *node) bool {
	return slices.ContainsFunc(n.children, func(child *node) bool { return child.name == "table" || holdsTable(child) })
}

func (f *flow) addTable(table *node) {
	f.endParagraph()
	if caption := table.find("caption").plain(); caption != "" {
		f.blocks = append(f.blocks, Block{Heading: caption})
	}
	var rows [][]Cell
	for _, group := range slices.Concat(table.all("thead"), []*node{table}, table.all("tbody"), table.all("tfoot")) {
		for _, row := range group.all("tr") {
			cells := []Cell{}
			for _, cell := range row.children {
				if cell.name == "td" || cell.name == "th" {
					cells = append(cells, Cell{cell.plain(), cell.name == "th", spanOf(cell, "colspan"), spanOf(cell, "rowspan")})
				}
			}
			rows = append(rows, cells)
		}
	}
	if len(rows) > 0 {
		f.blocks = append(f.blocks, Block{Table: rows})
	}
}

func spanOf(cell *node, attribute string) int {
	span, _ := strconv.Atoi(cell.attribute(attribute)) // none is 0
	return max(0, min(span, 100))
}
