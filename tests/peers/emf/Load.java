import java.io.File;
import java.util.ArrayList;
import java.util.List;
import org.eclipse.emf.common.util.URI;
import org.eclipse.emf.ecore.EObject;
import org.eclipse.emf.ecore.EPackage;
import org.eclipse.emf.ecore.EStructuralFeature;
import org.eclipse.emf.ecore.resource.Resource;
import org.eclipse.emf.ecore.resource.ResourceSet;
import org.eclipse.emf.ecore.resource.impl.ResourceSetImpl;
import org.eclipse.emf.ecore.util.BasicExtendedMetaData;
import org.eclipse.emf.ecore.util.EcoreUtil;
import org.eclipse.emf.ecore.xmi.XMLResource;
import org.eclipse.emf.ecore.xmi.impl.EcoreResourceFactoryImpl;
import org.eclipse.emf.ecore.xmi.impl.XMIResourceFactoryImpl;
import org.eclipse.emf.ecore.xmi.impl.XMLResourceFactoryImpl;

/** Loads .ecore files and then a model with EMF, and prints a line for each of the model's objects. */
public class Load {
    public static void main(String[] files) {
        ResourceSet set = new ResourceSetImpl();
        var factories = set.getResourceFactoryRegistry().getExtensionToFactoryMap();
        factories.put("ecore", new EcoreResourceFactoryImpl());
        factories.put("xml", new XMLResourceFactoryImpl());
        factories.put("*", new XMIResourceFactoryImpl());
        Resource resource = null;
        for (String file : files) {
            if (file.endsWith(".xml")) {
                var names = new BasicExtendedMetaData(set.getPackageRegistry());
                set.getLoadOptions().put(XMLResource.OPTION_EXTENDED_META_DATA, names);
            }
            resource = set.getResource(URI.createFileURI(new File(file).getAbsolutePath()), true);
            resource.getAllContents().forEachRemaining(it -> {
                if (it instanceof EPackage found) set.getPackageRegistry().put(found.getNsURI(), found);
            });
        }
        if (!EcoreUtil.UnresolvedProxyCrossReferencer.find(resource).isEmpty()) {
            throw new IllegalStateException("a reference leads nowhere");
        }
        resource.getAllContents().forEachRemaining(it -> {
            // The namespaces of a document are among its contents.
            if (!(it instanceof java.util.Map.Entry)) System.out.println(describe(it));
        });
    }

    static String describe(EObject object) {
        StringBuilder line = new StringBuilder(object.eClass().getEPackage().getName() + "." + object.eClass().getName());
        for (EStructuralFeature feature : object.eClass().getEAllStructuralFeatures()) {
            if (feature.isDerived() || feature.isTransient() || !object.eIsSet(feature)
                    || feature.getEType().getName().equals("EFeatureMapEntry")) continue;
            Object value = object.eGet(feature);
            List<String> shown = new ArrayList<>();
            for (Object each : value instanceof List<?> all ? all : java.util.Collections.singletonList(value)) {
                shown.add(each instanceof EObject other && !(each instanceof org.eclipse.emf.common.util.Enumerator)
                        ? label(other) : String.valueOf(each));
            }
            line.append(" ").append(feature.getName()).append("=").append(String.join(",", shown));
        }
        return line.toString();
    }

    /** The value of its first attribute. */
    static String label(EObject object) {
        var attributes = object.eClass().getEAllAttributes();
        return attributes.isEmpty() ? object.eClass().getName() : String.valueOf(object.eGet(attributes.get(0)));
    }
}
