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
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	tarType      = "application/x-tar"
	maxInstances = 50_000 // in a bundle, or a request
)

// A study is what the instances of one bundle share.
type study struct {
	uid string
	queue.Patient
	queue.Status
}

func studyWith(h held, born string) study {
	h.Born = born
	return study{h.Study, h.Patient, queue.Status{Retried: h.Retried}}
}

// bundleStudies puts a list in place of each study's instances. The list is durable first, so that after a crash the same bundle is made again.
func (c *courier) bundleStudies(items []held) (others []held, _ error) {
	var studies []study
	loose, fullest := map[study][]queue.Item{}, map[study]string{}
	for _, h := range items {
		fullest[studyWith(h, "")] = max(fullest[studyWith(h, "")], h.Born)
	}
	for _, h := range items {
		if !h.HasInstances() {
			others = append(others, h)
			continue
		}
		of := studyWith(h, h.Born)
		if born := fullest[studyWith(h, "")]; strings.HasPrefix(born, h.Born) { // an instance that lacks it shares the fate of the others
			of.Born = born
		}
		if loose[of] == nil {
			studies = append(studies, of)
		}
		loose[of] = append(loose[of], h.Item)
	}
	for _, of := range studies {
		for _, members := range inBundles(loose[of]) {
			list, err := c.queue.Add(func(io.Writer) (queue.Item, queue.Status, error) { return listOf(members), of.Status, nil })
			if err != nil {
				return nil, err
			}
			c.forget(of.Number, list.Members...)
			c.add(list, of.Status)
			others = append(others, held{list, of.Status})
		}
	}
	return others, nil
}

func inBundles(items []queue.Item) (bundles [][]queue.Item) {
	room := 0
	for _, item := range items {
		if len(item.Parts) > room {
			bundles, room = append(bundles, nil), maxInstances
		}
		bundles[len(bundles)-1], room = append(bundles[len(bundles)-1], item), room-len(item.Parts)
	}
	return bundles
}

// A queued is an instance, and the item that it lies in.
type queued struct {
	queue.Part
	item string
}

// latestInstances keeps the latest copy of each, and gives them in one order however they came.
func latestInstances(members []queue.Item) (all []queued) {
	for _, member := range members {
		for _, part := range member.Parts {
			all = append(all, queued{part, member.ID})
		}
	}
	slices.SortFunc(all, func(a, b queued) int {
		return cmp.Or(strings.Compare(a.Instance, b.Instance), strings.Compare(b.item, a.item), cmp.Compare(b.Offset, a.Offset))
	})
	return slices.CompactFunc(all, func(a, b queued) bool { return a.Instance == b.Instance })
}

func listOf(members []queue.Item) queue.Item {
	first := members[0]
	for _, member := range members { // the fullest, for a retry to check
		first.Born = max(first.Born, member.Born)
	}
	part := queue.Part{Action: queue.Add, Key: digestOf(first.Study), Type: tarType, Span: clinical.Span{Size: 2 * tarBlock}}
	var digests, modalities []string
	for _, instance := range latestInstances(members) {
		digests, modalities = append(digests, instance.Digest), append(modalities, instance.About.Modality)
		if part.Size += tarBlock + (instance.Size+tarBlock-1)/tarBlock*tarBlock; part.About.Kind != clinical.Imaging {
			part.About = instance.About
		}
	}
	part.Digest, part.About.Modality = digestOf(digests...), strings.Join(lists.Distinct(modalities), `\`)
	return queue.Item{
		Protocol: first.Protocol, Sender: first.Sender, Reference: first.Study, Patient: first.Patient, Study: first.Study, Received: first.Received,
		Parts: []queue.Part{part}, Members: lists.Map(members, func(member queue.Item) string { return member.ID }),
	}
}

const tarBlock = 512

func (c *courier) archiveOf(ids []string) (io.ReadCloser, error) {
	members, err := lists.TryMap(ids, c.queue.Item)
	if ledger.CodeOf(err) == ledger.ErrNotFound { // waiting would hold up the patient's later items for ever
		return nil, unprocessable("some of its instances are no longer in the queue, so the study must be sent again")
	} else if err != nil {
		return nil, err
	}
	reader, writer := io.Pipe()
	go func() {
		archive, buffer := tar.NewWriter(writer), make([]byte, 1<<20)
		for _, instance := range latestInstances(members) {
			if err := c.archive(archive, instance, buffer); err != nil {
				writer.CloseWithError(err)
				return
			}
		}
		writer.CloseWithError(archive.Close())
	}()
	return reader, nil
}

func (c *courier) archive(archive *tar.Writer, instance queued, buffer []byte) error {
	content, err := c.queue.Read(instance.item, instance.Span)
	if err != nil {
		return err
	}
	defer content.Close()
	if err := archive.WriteHeader(&tar.Header{Name: instance.Instance + ".dcm", Mode: 0o600, Size: instance.Size, Format: tar.FormatUSTAR}); err != nil {
		return err
	}
	_, err = io.CopyBuffer(archive, content, buffer)
	return err
}
