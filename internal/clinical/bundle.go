package clinical

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"path"

	"github.com/maskledger/maskledger/internal/text"
)

// A Member is a file in a bundle.
type Member struct {
	Path  string `json:"path"`
	Span  Span   `json:"span"`
	About About  `json:"about"`
}

const maxMembers = 100_000

// describeBundle knows a study by its first image. Any other bundle goes by its name.
func describeBundle(head []byte) About {
	view, _ := readBundle(bytes.NewReader(head)) // the head ends inside a file
	for _, member := range view.Files {
		if member.About.Kind == Imaging {
			about := member.About
			about.Identifier, about.Series, about.Instance = "", "", 0
			return about
		}
	}
	return About{}
}

func readBundle(source io.Reader) (view View, _ error) {
	counted := &watchedReader{source: source}
	archive := tar.NewReader(counted)
	for len(view.Files) < maxMembers {
		h, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF) && len(view.Files) == 0:
			return view, errors.New("this folder holds no file")
		case errors.Is(err, io.EOF):
			return view, nil
		case err != nil:
			return view, errors.New("this folder's archive is damaged or cut short")
		case h.Typeflag != tar.TypeReg:
			continue
		}
		member := Member{Path: path.Clean("/" + text.AsUTF8(h.Name))[1:], Span: Span{counted.count, h.Size}}
		head, _ := io.ReadAll(io.LimitReader(archive, sniffSize)) // Next reports a file that is cut short
		if member.About = Named(member.Path); isDICOM(head) {
			if about := describe(head); about.Title != "" {
				member.About = about
			}
		}
		view.Files = append(view.Files, member)
	}
	return view, errors.New("this folder holds too many files to list them all")
}
