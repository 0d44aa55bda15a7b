//! The classes of Ecore and of its XML types, as files for the same reader as any other metamodel.
//!
//! Only what files hold is listed: no derived feature, and no operation.

use std::sync::LazyLock;

use gt_formats::Text;

use super::uri::{ECORE, XML_TYPE};

/// A name, a supertype and features. `?` marks an abstract class.
///
/// A feature is `name:Type`, with `*` for many, `+` for containment, `/` before its opposite and `=`
/// before its default.
type Class = (&'static str, &'static str, &'static str);

const MAP_ENTRY: Class = ("EStringToStringMapEntry", "", "key:EString value:EString");

const ECORE_CLASSES: [Class; 18] = [
    ("EModelElement?", "", "eAnnotations:EAnnotation*+/eModelElement"),
    ("ENamedElement?", "EModelElement", "name:EString"),
    (
        "EAnnotation",
        "EModelElement",
        "source:EString details:EStringToStringMapEntry*+ eModelElement:EModelElement/eAnnotations
         contents:EObject*+ references:EObject*",
    ),
    (
        "EPackage",
        "ENamedElement",
        "nsURI:EString nsPrefix:EString eClassifiers:EClassifier*+/ePackage
         eSubpackages:EPackage*+/eSuperPackage eSuperPackage:EPackage/eSubpackages",
    ),
    ("EFactory", "EModelElement", ""),
    (
        "EClassifier?",
        "ENamedElement",
        "instanceClassName:EString instanceTypeName:EString ePackage:EPackage/eClassifiers
         eTypeParameters:ETypeParameter*+",
    ),
    (
        "EClass",
        "EClassifier",
        "abstract:EBoolean interface:EBoolean eSuperTypes:EClass*
         eOperations:EOperation*+/eContainingClass
         eStructuralFeatures:EStructuralFeature*+/eContainingClass eGenericSuperTypes:EGenericType*+",
    ),
    ("EDataType", "EClassifier", "serializable:EBoolean=true"),
    ("EEnum", "EDataType", "eLiterals:EEnumLiteral*+/eEnum"),
    ("EEnumLiteral", "ENamedElement", "value:EInt literal:EString eEnum:EEnum/eLiterals"),
    (
        "ETypedElement?",
        "ENamedElement",
        "ordered:EBoolean=true unique:EBoolean=true lowerBound:EInt upperBound:EInt=1
         eType:EClassifier eGenericType:EGenericType+",
    ),
    (
        "EStructuralFeature?",
        "ETypedElement",
        "changeable:EBoolean=true volatile:EBoolean transient:EBoolean defaultValueLiteral:EString
         unsettable:EBoolean derived:EBoolean eContainingClass:EClass/eStructuralFeatures",
    ),
    ("EAttribute", "EStructuralFeature", "iD:EBoolean"),
    (
        "EReference",
        "EStructuralFeature",
        "containment:EBoolean resolveProxies:EBoolean=true eOpposite:EReference eKeys:EAttribute*",
    ),
    (
        "EOperation",
        "ETypedElement",
        "eContainingClass:EClass/eOperations eTypeParameters:ETypeParameter*+
         eParameters:EParameter*+/eOperation eExceptions:EClassifier* eGenericExceptions:EGenericType*+",
    ),
    ("EParameter", "ETypedElement", "eOperation:EOperation/eParameters"),
    ("ETypeParameter", "ENamedElement", "eBounds:EGenericType*+"),
    (
        "EGenericType",
        "",
        "eUpperBound:EGenericType+ eTypeArguments:EGenericType*+ eLowerBound:EGenericType+
         eTypeParameter:ETypeParameter eClassifier:EClassifier",
    ),
];

const XML_CLASSES: [Class; 4] = [
    ("AnyType", "", ""),
    ("SimpleAnyType", "AnyType", "rawValue:EString"),
    ("ProcessingInstruction", "", "data:EString target:EString"),
    ("XMLTypeDocumentRoot", "", ""),
];

const ECORE_DATA_TYPES: &str = "EBigDecimal EBigInteger EBoolean EBooleanObject EByte EByteArray
    EByteObject EChar ECharacterObject EDate EDiagnosticChain EDouble EDoubleObject EEList
    EEnumerator EFeatureMap EFeatureMapEntry EFloat EFloatObject EInt EIntegerObject
    EInvocationTargetException EJavaClass EJavaObject ELong ELongObject EMap EResource EResourceSet
    EShort EShortObject EString ETreeIterator";

fn classes(namespace: &str) -> Vec<Class> {
    match namespace {
        ECORE => ECORE_CLASSES.into_iter().chain([MAP_ENTRY]).collect(),
        _ => XML_CLASSES.to_vec(),
    }
}

/// `EObject` is not among them: it is the root of the graph's own classes too.
pub fn has_class(namespace: &str, name: &str) -> bool {
    classes(namespace).iter().any(|it| it.0.trim_end_matches('?') == name)
}

/// The class of the object at a path such as `EString` or `ENamedElement/name`.
pub fn kind_at(namespace: &str, path: &str) -> Option<&'static str> {
    let Some((class, feature)) = path.split_once('/') else {
        return match path {
            "" => Some("EPackage"),
            _ if has_class(namespace, path) || path == "EObject" => Some("EClass"),
            _ if namespace == XML_TYPE => Some("EDataType"),
            _ => ECORE_DATA_TYPES
                .split_ascii_whitespace()
                .any(|it| it == path)
                .then_some("EDataType"),
        };
    };
    let class = classes(namespace).into_iter().find(|it| it.0.trim_end_matches('?') == class)?;
    let found =
        class.2.split_ascii_whitespace().map(Feature::parse).find(|it| it.name == feature)?;
    Some(found.kind())
}

/// The file that declares these classes of the package. A map's entry brings no other with it.
pub fn file(namespace: &str, needed: &[&str]) -> &'static Text<'static> {
    static SOURCES: LazyLock<[String; 3]> = LazyLock::new(|| {
        [
            package("ecore", "ecore", ECORE, &classes(ECORE)),
            package("ecore", "ecore", ECORE, &[MAP_ENTRY]),
            package("type", "xml.type", XML_TYPE, &XML_CLASSES),
        ]
    });
    static TEXTS: LazyLock<[Text; 3]> =
        LazyLock::new(|| SOURCES.each_ref().map(|it| Text::new(it)));
    match namespace {
        ECORE => &TEXTS[usize::from(needed.iter().all(|it| *it == MAP_ENTRY.0))],
        _ => &TEXTS[2],
    }
}

struct Feature {
    name: &'static str,
    ty: &'static str,
    marks: &'static str,
    opposite: Option<&'static str>,
    default: Option<&'static str>,
}

impl Feature {
    fn parse(word: &'static str) -> Self {
        let cut = |word: &'static str, mark| {
            word.split_once(mark).map_or((word, None), |it| (it.0, Some(it.1)))
        };
        let (word, default) = cut(word, '=');
        let (word, opposite) = cut(word, '/');
        let (name, marks) = word.split_once(':').unwrap_or_default();
        Self { name, ty: marks.trim_end_matches(['*', '+']), marks, opposite, default }
    }

    fn kind(&self) -> &'static str {
        if ["EString", "EBoolean", "EInt"].contains(&self.ty) { "EAttribute" } else { "EReference" }
    }

    fn tag(&self) -> String {
        let Self { name, ty, marks, opposite, default } = self;
        let mut tag = format!(
            "<eStructuralFeatures xsi:type='{}' name='{name}' eType='{ECORE}#//{ty}' upperBound='{}' containment='{}'",
            self.kind(),
            if marks.contains('*') { -1 } else { 1 },
            marks.contains('+'),
        );
        tag.extend(opposite.map(|it| format!(" eOpposite='#//{ty}/{it}'")));
        tag.extend(default.map(|it| format!(" defaultValueLiteral='{it}'")));
        tag + "/>"
    }
}

fn package(name: &str, prefix: &str, namespace: &str, classes: &[Class]) -> String {
    let mut text = format!("<EPackage name='{name}' nsURI='{namespace}' nsPrefix='{prefix}'>");
    for (name, supertype, features) in classes {
        let (is_abstract, name) = (name.ends_with('?'), name.trim_end_matches('?'));
        text += &format!(
            "<eClassifiers name='{name}' abstract='{is_abstract}' eSuperTypes='{supertype}'>"
        );
        text.extend(features.split_ascii_whitespace().map(|it| Feature::parse(it).tag()));
        text += "</eClassifiers>";
    }
    text + "</EPackage>"
}
