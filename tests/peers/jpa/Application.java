import gt.awkward.Entities.Dept;
import gt.awkward.Entities.Mentors;
import gt.awkward.Entities.Signal;
import gt.awkward.Entities.Student;
import gt.awkward.Entities.Takes;
import gt.orm.Entities;
import java.util.List;
import javax.persistence.EntityManager;

/** Reads and writes graphs as an application does, from outside the entities' packages. */
final class Application {
    private Application() {}

    static List<?> run(String step, EntityManager manager) {
        switch (step) {
            case "add class":
                return addClass(manager);
            case "enrol":
                return enrol(manager);
            case "change":
                return change(manager);
            case "odd names":
                return oddNames(manager);
            case "expel":
                manager.remove(zoe(manager));
                return List.of();
            default:
                throw new IllegalArgumentException(step);
        }
    }

    private static List<?> addClass(EntityManager manager) {
        Entities.Class dog = new Entities.Class();
        dog.setName("dog");
        manager.persist(dog);
        Entities.EO owned = new Entities.EO();
        owned.setSrc(dog.asModelElement(manager));
        owned.setTrg(manager.find(Entities.Namespace.class, 1L));
        manager.persist(owned);
        return List.of(dog.getId());
    }

    private static List<?> enrol(EntityManager manager) {
        Student zoe = new Student();
        zoe.setName("Zoe");
        zoe.setMajor(manager.find(Dept.class, 1L));
        manager.persist(zoe);
        Takes takes = new Takes();
        takes.setSrc(zoe);
        takes.setTrg(zoe.getMajor());
        manager.persist(takes);
        Mentors mentors = new Mentors();
        mentors.setSrc(manager.find(Student.class, 3L));
        mentors.setTrg(zoe);
        manager.persist(mentors);
        return List.of(zoe.asMember(manager).getSignal(), zoe.getSemester());
    }

    private static List<?> change(EntityManager manager) {
        Student zoe = zoe(manager);
        zoe.setSignal(Signal.STOP);
        zoe.setSemester(2);
        zoe.setMajor(null);
        return List.of(zoe.getTakesOut().get(0).getTrg().getName(), zoe.getKnowsIn().size());
    }

    private static List<?> oddNames(EntityManager manager) {
        gt.Odd__graph__.Entities.Entity entity = new gt.Odd__graph__.Entities.Entity();
        entity.setValue(gt.Odd__graph__.Entities.String.a_b_u000a);
        entity.setItS(1);
        entity.setXy(2);
        entity.setWhy(3);
        entity.setAb3(4);
        manager.persist(entity);
        return List.of();
    }

    private static Student zoe(EntityManager manager) {
        return manager.createQuery("SELECT s FROM Student s WHERE s.name = 'Zoe'", Student.class).getSingleResult();
    }
}
