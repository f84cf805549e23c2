package bridge

import (
	"archive/tar"
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
)

const (
	tarType    = "application/x-tar"
	maxMembers = 50_000
)

// bundleStudies puts a list in place of each study's instances. The list is durable first, so that after a crash the same bundle is made again.
func (c *courier) bundleStudies(items []held) (others []held, _ error) {
	type study struct {
		uid string
		queue.Patient
		queue.Status
	}
	var studies []study
	instances := map[study][]held{}
	for _, h := range items {
		if h.Instance == "" {
			others = append(others, h)
			continue
		}
		of := study{h.Study, h.Patient, queue.Status{Retried: h.Retried}}
		if instances[of] == nil {
			studies = append(studies, of)
		}
		instances[of] = append(instances[of], h)
	}
	for _, of := range studies {
		for members := range slices.Chunk(instances[of], maxMembers) {
			list, err := c.queue.Add(func(io.Writer) (queue.Item, queue.Status, error) { return listOf(members), of.Status, nil })
			if err != nil {
				return nil, err
			}
			c.forget(of.Number, lists.Map(members, func(h held) string { return h.ID })...)
			kept := lists.Set(list.Members)
			for _, h := range members {
				if !kept[h.ID] { // it was sent twice
					c.queue.Remove(h.ID)
				}
			}
			c.add(list, of.Status)
			others = append(others, held{list, of.Status})
		}
	}
	return others, nil
}

// listOf keeps the latest copy of each instance, and makes the same of them in whatever order they came.
func listOf(instances []held) queue.Item {
	sorted := slices.Clone(instances)
	slices.SortFunc(sorted, func(a, b held) int {
		return cmp.Or(strings.Compare(a.Instance, b.Instance), strings.Compare(b.ID, a.ID))
	})
	sorted = slices.CompactFunc(sorted, func(a, b held) bool { return a.Instance == b.Instance })
	first := sorted[0]
	list := queue.Item{Protocol: first.Protocol, Sender: first.Sender, Patient: first.Patient, Study: first.Study, Received: instances[0].Received}
	part := queue.Part{Action: queue.Add, Key: digestOf(first.Study), Type: tarType, About: first.Parts[0].About, Span: clinical.Span{Size: 2 * tarBlock}}
	var digests, modalities []string
	for _, h := range sorted {
		own := h.Parts[0]
		list.Members, digests, modalities = append(list.Members, h.ID), append(digests, own.Digest), append(modalities, own.About.Modality)
		if part.Size += tarBlock + (own.Size+tarBlock-1)/tarBlock*tarBlock; part.About.Kind != clinical.Imaging {
			part.About = own.About
		}
	}
	part.Digest, part.About.Modality = digestOf(digests...), strings.Join(lists.Distinct(modalities), `\`)
	list.Parts = []queue.Part{part}
	return list
}

const tarBlock = 512

func (c *courier) archiveOf(members []string) io.ReadCloser {
	reader, writer := io.Pipe()
	go func() {
		archive, buffer := tar.NewWriter(writer), make([]byte, 256<<10)
		var err error
		for at := 0; at < len(members) && err == nil; at++ {
			err = c.archive(archive, members[at], buffer)
		}
		writer.CloseWithError(cmp.Or(err, archive.Close()))
	}()
	return reader
}

func (c *courier) archive(archive *tar.Writer, id string, buffer []byte) error {
	opened, err := c.queue.Read(id)
	if err != nil {
		return err
	}
	defer opened.Close()
	if err := archive.WriteHeader(&tar.Header{Name: opened.Instance + ".dcm", Mode: 0o600, Size: opened.Body.Size(), Format: tar.FormatUSTAR}); err != nil {
		return err
	}
	_, err = io.CopyBuffer(archive, opened.Body, buffer)
	return err
}

// dropMembers must be durable before their list goes, or they would come back as a study of their own.
func (c *courier) dropMembers(list held) error {
	for _, id := range list.Members {
		c.queue.Remove(id)
	}
	return c.queue.Sync()
}
