// Package fhir writes records' histories, rules and an organisation's log as FHIR R4 resources.
package fhir

import "time"

// A Bundle is a collection of Consent, AuditEvent and DocumentReference resources.
type Bundle struct {
	ResourceType string  `json:"resourceType"`
	Type         string  `json:"type"`
	Entry        []entry `json:"entry,omitempty"`
}

type entry struct {
	FullURL  string   `json:"fullUrl"`
	Resource resource `json:"resource"`
}

type resource interface{ isResource() }

func (*consent) isResource()           {}
func (*auditEvent) isResource()        {}
func (*documentReference) isResource() {}

type documentReference struct {
	ResourceType string            `json:"resourceType"`
	Identifier   []identifier      `json:"identifier"`
	Status       string            `json:"status"`
	Category     []concept         `json:"category,omitempty"`
	Subject      reference         `json:"subject"`
	Date         time.Time         `json:"date"`
	Author       []reference       `json:"author,omitempty"`
	Description  string            `json:"description,omitempty"`
	Content      []documentContent `json:"content"`
}

type documentContent struct {
	Attachment attachment `json:"attachment"`
}

type attachment struct {
	ContentType string `json:"contentType,omitempty"`
	URL         string `json:"url,omitempty"`
	Title       string `json:"title,omitempty"`
	Creation    string `json:"creation,omitempty"`
}

type consent struct {
	ResourceType string       `json:"resourceType"`
	Identifier   []identifier `json:"identifier"`
	Status       string       `json:"status"`
	Scope        concept      `json:"scope"`
	Category     []concept    `json:"category"`
	Patient      reference    `json:"patient"`
	DateTime     time.Time    `json:"dateTime"`
	PolicyRule   concept      `json:"policyRule"`
	Provision    provision    `json:"provision"`
}

type provision struct {
	Period     period    `json:"period,omitzero"`
	Actor      []actor   `json:"actor"`
	Action     []concept `json:"action"`
	Code       []concept `json:"code,omitempty"`
	DataPeriod struct {
		Start string `json:"start"`
	} `json:"dataPeriod,omitzero"`
	Data []provisionData `json:"data,omitempty"`
}

type period struct {
	Start time.Time `json:"start,omitzero"`
	End   time.Time `json:"end,omitzero"`
}

type actor struct {
	Role      concept   `json:"role"`
	Reference reference `json:"reference"`
}

type provisionData struct {
	Meaning   string    `json:"meaning"`
	Reference reference `json:"reference"`
}

type auditEvent struct {
	ResourceType   string    `json:"resourceType"`
	Type           coding    `json:"type"`
	Subtype        []coding  `json:"subtype"`
	Action         string    `json:"action"`
	Recorded       time.Time `json:"recorded"`
	Outcome        string    `json:"outcome"`
	PurposeOfEvent []concept `json:"purposeOfEvent,omitempty"`
	Agent          []agent   `json:"agent"`
	Source         source    `json:"source"`
	Entity         []entity  `json:"entity"`
}

type agent struct {
	Who       reference `json:"who"`
	Requestor bool      `json:"requestor"`
}

type source struct {
	Observer reference `json:"observer"`
}

type entity struct {
	What   reference `json:"what"`
	Detail []detail  `json:"detail"`
}

type detail struct {
	Type        string `json:"type"`
	ValueString string `json:"valueString"`
}

type concept struct {
	Coding []coding `json:"coding,omitempty"`
	Text   string   `json:"text,omitempty"`
}

type coding struct {
	System string `json:"system"`
	Code   string `json:"code"`
}

type reference struct {
	Identifier identifier `json:"identifier,omitzero"`
	Display    string     `json:"display,omitempty"`
}

type identifier struct {
	System string `json:"system"`
	Value  string `json:"value"`
}
