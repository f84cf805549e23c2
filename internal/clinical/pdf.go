package clinical

import (
	"bytes"
	"errors"

	"github.com/maskledger/maskledger/internal/pdf"
)

// A PDF is for the browser's own viewer, once the byte at each offset in Disarm is replaced with "X".
type PDF struct {
	Disarm []int `json:"disarm,omitempty"`
}

func readPDF(content []byte) (View, error) {
	const maxActive = 10_000
	if !bytes.Contains(content[max(0, len(content)-4096):], []byte("%%EOF")) {
		return View{}, errors.New("this PDF is cut short, so ask its sender for a whole one")
	}
	offsets, err := pdf.Disarm(content)
	if err == nil && len(offsets) > maxActive {
		err = errors.New("this PDF holds too many scripts or links to switch them off")
	}
	if err != nil {
		return View{}, err
	}
	return View{PDF: &PDF{offsets}}, nil
}
