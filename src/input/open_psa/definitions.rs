//! Finds every definition, and resolves references to them by the format's rules on private names.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::xml::{Place, Xml};
use crate::{Error, Result, text};

/// Each level lengthens the paths of all within it.
const MOST_NESTED_COMPONENTS: usize = 100;
/// They use fault trees, and do not change them.
const EVENT_TREE_TAGS: [&str; 6] = [
    "define-event-tree",
    "define-initiating-event",
    "define-initiating-event-group",
    "define-rule",
    "define-consequence",
    "define-consequence-group",
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Gate,
    BasicEvent,
    HouseEvent,
    Parameter,
}

impl Kind {
    /// As a reference's tag or `type` has it.
    pub(super) fn tag(self) -> &'static str {
        match self {
            Self::Gate => "gate",
            Self::BasicEvent => "basic-event",
            Self::HouseEvent => "house-event",
            Self::Parameter => "parameter",
        }
    }

    fn of(tag: &str) -> Option<Self> {
        [Self::Gate, Self::BasicEvent, Self::HouseEvent, Self::Parameter]
            .into_iter()
            .find(|own| own.tag() == tag)
    }
}

pub(super) struct Definition {
    pub(super) kind: Kind,
    /// Its whole path if it is private.
    pub(super) name: String,
}

/// The container that an element stands in.
#[derive(Clone, Default)]
struct Scope {
    /// The containers' names, each followed by a dot.
    prefix: String,
    is_private: bool,
}

#[derive(Default)]
pub(super) struct Definitions {
    /// A member of a common-cause group is defined by its element in `members`.
    pub(super) all: IndexMap<Place, Definition>,
    pub(super) groups: Vec<Place>,
    pub(super) event_trees: Vec<Place>,
    /// Parameters have names apart from events, so a key says which it is.
    public: HashMap<(bool, String), Place>,
    by_path: HashMap<(bool, String), Place>,
    scopes: Vec<Scope>,
    /// For each element.
    scope_of: Vec<usize>,
}

pub(super) fn not_read(xml: &Xml, place: Place) -> Error {
    let within =
        xml[place].parent.map_or("as a file's root, which is <opsa-mef>".to_owned(), |own| {
            format!("within <{}>", text::shorten(&xml[own].tag))
        });
    xml.blame(
        place,
        Error::not_applicable(format!(
            "this element is not read {within}, and to skip it could change the answer"
        )),
    )
}

impl Definitions {
    pub(super) fn new(xml: &Xml) -> Result<Self> {
        let mut found = Self { scopes: vec![Scope::default()], ..Self::default() };
        let mut is_container = vec![false; xml.elements.len()];
        for (place, element) in xml.elements.iter().enumerate() {
            found.scope_of.push(element.parent.map_or(0, |parent| found.scope_of[parent]));
            if element.parent.is_some_and(|parent| !is_container[parent]) {
                continue;
            }
            match (element.tag.as_str(), element.parent) {
                ("opsa-mef", None) | ("model-data", Some(_)) => is_container[place] = true,
                (_, None) => return Err(not_read(xml, place)),
                ("label" | "attributes", _) => {}
                ("define-fault-tree" | "define-component", _) => {
                    is_container[place] = true;
                    found.open_scope(xml, place)?;
                }
                ("define-CCF-group", _) => found.add_group(xml, place)?,
                (tag, _) if EVENT_TREE_TAGS.contains(&tag) => found.event_trees.push(place),
                (tag, _) => {
                    let kind = tag
                        .strip_prefix("define-")
                        .and_then(Kind::of)
                        .ok_or_else(|| not_read(xml, place))?;
                    found.add(xml, place, kind, place)?;
                }
            }
        }
        found.check_attributes(xml)?;
        Ok(found)
    }

    /// Refuses an attribute that the format does not have, such as a misspelt `role`. Those of other namespaces only describe.
    fn check_attributes(&self, xml: &Xml) -> Result<()> {
        const KNOWN: [&str; 10] =
            ["name", "role", "type", "value", "min", "max", "level", "model", "unit", "xmlns"];
        let mut is_skipped = vec![false; xml.elements.len()];
        self.event_trees.iter().for_each(|&place| is_skipped[place] = true);
        for (place, element) in xml.elements.iter().enumerate() {
            is_skipped[place] |= element.parent.is_some_and(|parent| is_skipped[parent]);
            let mut names =
                element.attributes.iter().map(|own| own.0.as_str()).filter(|_| !is_skipped[place]);
            if let Some(stray) = names.find(|name| !KNOWN.contains(name) && !name.contains(':')) {
                return Err(xml.error(place, text::unknown("attribute", stray, KNOWN)));
            }
        }
        Ok(())
    }

    fn scope(&self, place: Place) -> &Scope {
        &self.scopes[self.scope_of[place]]
    }

    fn is_private(&self, xml: &Xml, place: Place) -> Result<bool> {
        match xml[place].attribute("role") {
            None => Ok(self.scope(place).is_private),
            Some(role @ ("private" | "public")) => Ok(role == "private"),
            Some(role) => Err(xml.error(place, text::unknown("role", role, ["private", "public"]))),
        }
    }

    fn open_scope(&mut self, xml: &Xml, place: Place) -> Result<()> {
        let prefix = format!("{}{}.", self.scope(place).prefix, xml.require(place, "name")?);
        if prefix.matches('.').count() > MOST_NESTED_COMPONENTS {
            return Err(xml.blame(
                place,
                Error::too_large(format!("components may nest {MOST_NESTED_COMPONENTS} deep")),
            ));
        }
        self.scopes.push(Scope { prefix, is_private: self.is_private(xml, place)? });
        self.scope_of[place] = self.scopes.len() - 1;
        Ok(())
    }

    fn add_group(&mut self, xml: &Xml, group: Place) -> Result<()> {
        self.groups.push(group);
        for &members in xml[group].children.iter().filter(|&&child| xml[child].tag == "members") {
            for &member in &xml[members].children {
                (xml[member].tag == "basic-event")
                    .then_some(())
                    .ok_or_else(|| not_read(xml, member))?;
                self.add(xml, member, Kind::BasicEvent, group)?;
            }
        }
        Ok(())
    }

    /// It has the role and the scope of `owner`.
    fn add(&mut self, xml: &Xml, place: Place, kind: Kind, owner: Place) -> Result<()> {
        let (name, is_private) = (xml.require(place, "name")?, self.is_private(xml, owner)?);
        let (path, is_parameter) =
            (format!("{}{name}", self.scope(owner).prefix), kind == Kind::Parameter);
        let same_path = self.by_path.insert((is_parameter, path.clone()), place);
        let same_name = (!is_private)
            .then(|| self.public.insert((is_parameter, name.to_owned()), place))
            .flatten();
        if let Some(first) = same_path.or(same_name).map(|first| xml.location(first)) {
            let (file, line) = (first.file().unwrap_or_default(), first.line());
            return Err(
                xml.error(place, format!("this name is defined twice, first at {file}:{line}"))
            );
        }
        self.all.insert(
            place,
            Definition { kind, name: if is_private { path } else { name.to_owned() } },
        );
        Ok(())
    }

    /// The definition of a public name, or of a whole path.
    pub(super) fn global(&self, name: &str, is_parameter: bool) -> Option<Place> {
        let key = (is_parameter, name.to_owned());
        self.public.get(&key).or_else(|| self.by_path.get(&key)).copied()
    }

    pub(super) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (Place, &str)> {
        self.all
            .iter()
            .filter(move |own| own.1.kind == kind)
            .map(|(&place, own)| (place, own.name.as_str()))
    }

    /// The definition that a reference names. One in its own container comes first.
    pub(super) fn resolve(&self, xml: &Xml, reference: Place) -> Result<Place> {
        xml.children(reference, 0..=0)?;
        let (name, tag) = (xml.require(reference, "name")?, xml[reference].tag.as_str());
        let wanted = if tag == "event" { xml[reference].attribute("type") } else { Some(tag) };
        let is_parameter = tag == "parameter";
        let local =
            self.by_path.get(&(is_parameter, format!("{}{name}", self.scope(reference).prefix)));
        let candidates = || local.copied().into_iter().chain(self.global(name, is_parameter));
        let suits =
            |place: &Place| wanted.is_none_or(|wanted| wanted == self.all[place].kind.tag());
        let Some(place) = candidates().find(suits).or_else(|| candidates().next()) else {
            if let Some(private) = self
                .all
                .values()
                .find(|own| own.name.rsplit('.').next() == Some(name) && own.name != name)
            {
                return Err(xml.error(
                    reference,
                    format!("it is defined as private; write `{}`", text::shorten(&private.name)),
                ));
            }
            let known =
                self.all.values().filter(|own| (own.kind == Kind::Parameter) == is_parameter);
            let hint = text::unknown("name", name, known.map(|own| own.name.as_str()));
            let hint = hint
                .split_once("; did")
                .map_or("; give every file of the model".to_owned(), |own| {
                    format!("; did{}", own.1)
                });
            return Err(xml.error(reference, format!("it is not defined{hint}")));
        };
        match self.all[&place].kind.tag() {
            kind if wanted.is_some_and(|wanted| wanted != kind) => {
                Err(xml.error(reference, format!("it is defined as a {kind}")))
            }
            _ => Ok(place),
        }
    }
}
