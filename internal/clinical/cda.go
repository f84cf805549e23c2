package clinical

import (
	"cmp"
	"errors"
	"slices"

	"github.com/maskledger/maskledger/internal/lists"
)

const loincOID = "2.16.840.1.113883.6.1"

func describeCDA(head []byte) About {
	root, _ := parseXML(head, "component") // the header is enough, even of a file that is cut short
	document := root.find("ClinicalDocument")
	if document == nil {
		return About{}
	}
	role, code, id := document.find("recordTarget", "patientRole"), document.find("code"), document.find("id")
	who := patient(lists.Map(role.all("id"), func(id *node) string { return id.attribute("extension") }))
	for _, name := range role.find("patient").all("name") {
		who = append(who, personOf(name))
	}
	system := "urn:oid:" + code.attribute("codeSystem")
	if code.attribute("codeSystem") == loincOID {
		system = "http://loinc.org"
	}
	title := who.titleOf(document.find("title").plain(), code.attribute("displayName"), "Clinical document")
	return About{
		Title: title, Kind: kindOfDocument(code.attribute("code"), title, code.attribute("displayName")), Date: dayOf(document.find("effectiveTime").attribute("value")),
		Code: token(system, code.attribute("code")), Identifier: who.unlessNamed(joined("|", id.attribute("root"), id.attribute("extension"))),
	}
}

func personOf(name *node) string {
	return cmp.Or(joined(" ", lists.Map(slices.Concat(name.all("given"), name.all("family")), (*node).plain)...), name.plain())
}

func readCDA(raw []byte) (view View, _ error) {
	root, err := parseXML(raw, "")
	document := root.find("ClinicalDocument")
	for _, target := range document.all("recordTarget") {
		person := target.find("patientRole", "patient")
		view.addFact("Patient", joined(", born ", personOf(person.find("name")), dayOf(person.find("birthTime").attribute("value"))))
	}
	view.addFact("Written by", personOf(document.find("author", "assignedAuthor", "assignedPerson", "name")))
	view.addFact("Kept by", document.find("custodian", "assignedCustodian", "representedCustodianOrganization", "name").plain())
	for _, component := range document.find("component", "structuredBody").all("component") {
		section := component.find("section")
		view.Sections = append(view.Sections, Section{Title: titleOfSection(section), Blocks: narrativeOf(section)})
	}
	if body := document.find("component", "nonXMLBody", "text"); body != nil {
		data := []byte(body.raw())
		if body.attribute("representation") == "B64" {
			data = fromBase64(body.raw())
		}
		var section Section
		section.addAttachment(cmp.Or(document.find("title").plain(), "The document"), data)
		view.Sections = append(view.Sections, section)
	}
	if err == nil && len(view.Sections) == 0 {
		err = errors.New("this clinical document has no body")
	}
	return view, err
}

func titleOfSection(section *node) string {
	return cmp.Or(section.find("title").plain(), section.find("code").attribute("displayName"), "Section")
}

// narrativeOf returns the text that CDA requires for people. The coded entries beside it are for programs.
func narrativeOf(section *node) []Block {
	blocks := blocksOf(section.find("text"))
	for _, component := range section.all("component") {
		inner := component.find("section")
		blocks = append(append(blocks, Block{Heading: titleOfSection(inner)}), narrativeOf(inner)...)
	}
	if len(blocks) == 0 {
		return []Block{{Text: "The sender wrote no text for this section."}}
	}
	return blocks
}
