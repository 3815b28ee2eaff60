/**
 * Every word of the page. A site replaces any of them, or adds a language, with `Words` of its own.
 * Spanish, German and French are model-translated: no native speaker has checked them.
 */

/** `category.cafe` names the category `cafe`, and `detail.beds` the detail `beds`. */
export type Table = Readonly<Record<string, string>>;
/** A table for each language. */
export type Words = Readonly<Record<string, Table>>;
export type Key = keyof typeof PHRASES;

const LANGUAGES = ["en", "es", "de", "fr"] as const;

const PHRASES = {
  title: ["Near me", "Cerca de mí", "In meiner Nähe", "Autour de moi"],
  lead: [
    "Find what is near you",
    "Encuentra lo que tienes cerca",
    "Finden Sie Orte in Ihrer Nähe",
    "Trouvez ce qui est près de vous",
  ],
  leadMore: [
    "Choose where to start. The search runs on your device.",
    "Elige un punto de partida. La búsqueda se hace en tu dispositivo.",
    "Wählen Sie einen Startpunkt. Die Suche läuft auf Ihrem Gerät.",
    "Choisissez un point de départ. La recherche se fait sur votre appareil.",
  ],

  where: [
    "Town or postcode",
    "Localidad o código postal",
    "Ort oder Postleitzahl",
    "Ville ou code postal",
  ],
  whereHint: [
    "Or paste a position or a map link",
    "O pega coordenadas o un enlace",
    "Oder Koordinaten, Kartenlink",
    "Ou des coordonnées, un lien",
  ],
  whereWithoutTowns: [
    "Position or map link",
    "Coordenadas o enlace de un mapa",
    "Koordinaten oder Kartenlink",
    "Coordonnées ou lien de carte",
  ],
  suggestions: ["Suggestions", "Sugerencias", "Vorschläge", "Suggestions"],
  or: ["or", "o", "oder", "ou"],
  locate: [
    "Use my location",
    "Usar mi ubicación",
    "Meinen Standort verwenden",
    "Utiliser ma position",
  ],
  locating: [
    "Finding your location…",
    "Buscando tu ubicación…",
    "Standort wird ermittelt…",
    "Recherche de votre position…",
  ],
  yourLocation: ["Your location", "Tu ubicación", "Ihr Standort", "Votre position"],
  pasted: [
    "Use this position",
    "Usar esta posición",
    "Diese Position verwenden",
    "Utiliser cette position",
  ],
  sample: [
    "Try a spot in {town}",
    "Probar un punto de {town}",
    "In {town} ausprobieren",
    "Essayer un endroit à {town}",
  ],
  nearTown: ["near {town}", "cerca de {town}", "bei {town}", "près de {town}"],
  noTown: [
    "No match. Try a larger town nearby.",
    "Sin resultados. Prueba con una localidad cercana más grande.",
    "Kein Treffer. Versuchen Sie einen größeren Ort in der Nähe.",
    "Aucun résultat. Essayez une ville voisine plus grande.",
  ],
  similarTowns: [
    "No exact match. These are similar.",
    "Sin resultados exactos. Estos se parecen.",
    "Kein genauer Treffer. Diese sind ähnlich.",
    "Aucun résultat exact. Ceux-ci sont proches.",
  ],
  noTowns: [
    "The list of towns could not be loaded. You can still paste a position.",
    "No se pudo cargar la lista de localidades. Puedes pegar coordenadas.",
    "Die Ortsliste konnte nicht geladen werden. Sie können Koordinaten einfügen.",
    "La liste des villes n’a pas pu être chargée. Vous pouvez coller des coordonnées.",
  ],
  badPosition: [
    "That position cannot be read. Try latitude, longitude: 60.17, 24.94.",
    "No se puede leer esa posición. Prueba con latitud, longitud: 60.17, 24.94.",
    "Diese Position ist nicht lesbar. Versuchen Sie Breite, Länge: 60.17, 24.94.",
    "Cette position est illisible. Essayez latitude, longitude\u00a0: 60.17, 24.94.",
  ],
  badLink: [
    "That link holds no position. Drop a pin on the map and copy its coordinates.",
    "Ese enlace no contiene una posición. Marca un punto y copia sus coordenadas.",
    "Der Link enthält keine Position. Markieren Sie einen Punkt und kopieren Sie die Koordinaten.",
    "Ce lien ne contient pas de position. Placez un repère et copiez ses coordonnées.",
  ],
  denied: [
    "Your location was not shared. Enter where you are instead.",
    "No se ha compartido tu ubicación. Escribe dónde estás.",
    "Ihr Standort wurde nicht freigegeben. Geben Sie stattdessen ein, wo Sie sind.",
    "Votre position n’a pas été partagée. Indiquez plutôt où vous êtes.",
  ],
  notLocated: [
    "Your location could not be found. Enter where you are instead.",
    "No se pudo encontrar tu ubicación. Escribe dónde estás.",
    "Ihr Standort wurde nicht gefunden. Geben Sie stattdessen ein, wo Sie sind.",
    "Votre position est introuvable. Indiquez plutôt où vous êtes.",
  ],
  rough: [
    "Your location may be off by {distance}.",
    "Tu ubicación puede tener un error de {distance}.",
    "Ihr Standort kann um {distance} abweichen.",
    "Votre position peut être décalée de {distance}.",
  ],
  changed: [
    "The list has changed, and so has what this site can see. Please choose again.",
    "La lista ha cambiado, y también lo que puede ver este sitio. Elige de nuevo.",
    "Die Liste hat sich geändert, und damit, was diese Website sieht. Bitte wählen Sie neu.",
    "La liste a changé, ainsi que ce que ce site peut voir. Choisissez à nouveau.",
  ],
  outside: [
    "That is outside the area that this search covers.",
    "Eso está fuera de la zona que cubre esta búsqueda.",
    "Das liegt außerhalb des Gebiets dieser Suche.",
    "Cet endroit est hors de la zone couverte par cette recherche.",
  ],

  what: ["Name or category", "Nombre o categoría", "Name oder Kategorie", "Nom ou catégorie"],
  clear: ["Clear", "Borrar", "Löschen", "Effacer"],
  filters: ["Filters", "Filtros", "Filter", "Filtres"],
  openNow: ["Open now", "Abierto ahora", "Jetzt geöffnet", "Ouvert maintenant"],

  nearYou: ["Nearest to you", "Lo más cercano a ti", "In Ihrer Nähe", "Au plus près de vous"],
  nearOrigin: [
    "Nearest to {origin}",
    "Lo más cercano a {origin}",
    "In der Nähe von {origin}",
    "Au plus près de {origin}",
  ],
  shown: [
    "Places shown: {count}",
    "Lugares mostrados: {count}",
    "Angezeigte Orte: {count}",
    "Lieux affichés\u00a0: {count}",
  ],
  nothing: ["Nothing found", "Sin resultados", "Nichts gefunden", "Aucun résultat"],
  tryOther: [
    "Check the spelling, or try another word.",
    "Revisa la ortografía o prueba con otra palabra.",
    "Prüfen Sie die Schreibweise oder versuchen Sie ein anderes Wort.",
    "Vérifiez l’orthographe ou essayez un autre mot.",
  ],
  tryClosed: [
    "No such place is known to be open now.",
    "No consta que haya un lugar así abierto ahora.",
    "Von keinem solchen Ort ist bekannt, dass er jetzt geöffnet hat.",
    "Aucun lieu de ce type n’est indiqué comme ouvert en ce moment.",
  ],
  showAll: [
    "Show all places",
    "Ver todos los lugares",
    "Alle Orte anzeigen",
    "Voir tous les lieux",
  ],
  more: ["Show more", "Ver más", "Mehr anzeigen", "Voir plus"],
  incomplete: [
    "Beyond {distance}, some places may be missing.",
    "A más de {distance} pueden faltar lugares.",
    "Ab {distance} können Orte fehlen.",
    "Au-delà de {distance}, des lieux peuvent manquer.",
  ],
  noData: [
    "There is no current data for this spot, so places may be missing.",
    "No hay datos actuales de este punto, así que pueden faltar lugares.",
    "Für diese Stelle gibt es keine aktuellen Daten, daher können Orte fehlen.",
    "Il n’y a pas de données à jour pour cet endroit. Des lieux peuvent manquer.",
  ],
  noDetails: [
    "Addresses and hours could not be loaded.",
    "No se pudieron cargar las direcciones ni los horarios.",
    "Adressen und Öffnungszeiten konnten nicht geladen werden.",
    "Les adresses et les horaires n’ont pas pu être chargés.",
  ],
  radar: [
    "The listed places around the starting point, with north at the top",
    "Los lugares de la lista en torno al punto de partida, con el norte arriba",
    "Die aufgeführten Orte rund um den Startpunkt, Norden ist oben",
    "Les lieux de la liste autour du point de départ, le nord en haut",
  ],
  north: ["N", "N", "N", "N"],

  place: ["Place", "Lugar", "Ort", "Lieu"],
  open: ["Open", "Abierto", "Geöffnet", "Ouvert"],
  closed: ["Closed", "Cerrado", "Geschlossen", "Fermé"],
  unknown: [
    "Hours unknown",
    "Horario desconocido",
    "Öffnungszeiten unbekannt",
    "Horaires inconnus",
  ],
  always: ["Always open", "Siempre abierto", "Immer geöffnet", "Toujours ouvert"],
  off: ["closed", "cerrado", "geschlossen", "fermé"],
  holidays: ["Holidays", "Festivos", "Feiertage", "Jours fériés"],
  wheelchair: [
    "Wheelchair access",
    "Accesible en silla de ruedas",
    "Rollstuhlgerecht",
    "Accessible en fauteuil roulant",
  ],
  directions: ["Directions", "Cómo llegar", "Route", "Itinéraire"],
  call: ["Call", "Llamar", "Anrufen", "Appeler"],
  website: ["Website", "Web", "Website", "Site web"],

  loading: [
    "Loading places…",
    "Cargando lugares…",
    "Orte werden geladen…",
    "Chargement des lieux…",
  ],
  progress: [
    "{loaded} of {total}",
    "{loaded} de {total}",
    "{loaded} von {total}",
    "{loaded} sur {total}",
  ],
  unavailable: [
    "The places could not be loaded. Check your connection.",
    "No se pudieron cargar los lugares. Comprueba tu conexión.",
    "Die Orte konnten nicht geladen werden. Prüfen Sie Ihre Verbindung.",
    "Les lieux n’ont pas pu être chargés. Vérifiez votre connexion.",
  ],
  broken: [
    "This search is not working at the moment.",
    "Esta búsqueda no funciona en este momento.",
    "Diese Suche funktioniert zurzeit nicht.",
    "Cette recherche ne fonctionne pas pour le moment.",
  ],
  unsupported: [
    "This browser is too old for this search. Please update it.",
    "Este navegador es demasiado antiguo para esta búsqueda. Actualízalo.",
    "Dieser Browser ist für diese Suche zu alt. Bitte aktualisieren Sie ihn.",
    "Ce navigateur est trop ancien pour cette recherche. Mettez-le à jour.",
  ],
  retry: ["Try again", "Reintentar", "Erneut versuchen", "Réessayer"],
  offline: [
    "The site cannot be reached, so this is the copy saved on your device.",
    "No se puede acceder al sitio. Esta es la copia guardada en tu dispositivo.",
    "Die Website ist nicht erreichbar. Dies ist die auf Ihrem Gerät gespeicherte Kopie.",
    "Le site est injoignable. Voici la copie enregistrée sur votre appareil.",
  ],

  learnsNothing: [
    "This site sees that you visited, but not your location or what you search for.",
    "Este sitio ve tu visita, pero no tu ubicación ni lo que buscas.",
    "Diese Website sieht Ihren Besuch, aber weder Ihren Standort noch Ihre Suche.",
    "Ce site voit votre visite, mais ni votre position ni vos recherches.",
  ],
  learnsRegion: [
    "This site can see which of {count} large regions you search in, but not where in it or what for.",
    "Este sitio puede ver en cuál de {count} grandes regiones buscas, pero no en qué punto ni qué buscas.",
    "Diese Website sieht, in welcher von {count} großen Regionen Sie suchen, aber nicht, wo genau oder wonach.",
    "Ce site peut voir dans laquelle des {count} grandes régions vous cherchez, mais ni où exactement ni quoi.",
  ],
  mayLearnTile: [
    "This site may learn your neighbourhood, but not your exact location or search.",
    "Este sitio puede conocer tu barrio, pero no tu ubicación exacta ni lo que buscas.",
    "Diese Website kann Ihr Viertel erfahren, aber weder den genauen Standort noch Ihre Suche.",
    "Ce site peut connaître votre quartier, mais ni votre position exacte ni vos recherches.",
  ],
  learnedTile: [
    "This site was told your neighbourhood, but not your exact location or search.",
    "Este sitio ha recibido tu barrio, pero no tu ubicación exacta ni lo que buscas.",
    "Diese Website hat Ihr Viertel erfahren, aber weder den genauen Standort noch Ihre Suche.",
    "Ce site a reçu votre quartier, mais ni votre position exacte ni vos recherches.",
  ],
  asOf: ["Data as of {date}", "Datos del {date}", "Stand der Daten: {date}", "Données du {date}"],
  townsCredit: ["Towns:", "Localidades:", "Ortsnamen:", "Villes\u00a0:"],
} satisfies Record<string, [string, string, string, string]>;

// The commonest of OpenStreetMap's categories, in Spanish, German and French.
const CATEGORIES = {
  artwork: ["Obra de arte", "Kunstwerk", "Œuvre d’art"],
  atm: ["Cajero", "Geldautomat", "Distributeur de billets"],
  bakery: ["Panadería", "Bäckerei", "Boulangerie"],
  bank: ["Banco", "Bank", "Banque"],
  bicycle_parking: ["Aparcabicis", "Fahrradparkplatz", "Parking à vélos"],
  bicycle_rental: ["Alquiler de bicis", "Fahrradverleih", "Location de vélos"],
  cafe: ["Cafetería", "Café", "Café"],
  clinic: ["Clínica", "Klinik", "Clinique"],
  clothes: ["Ropa", "Kleidung", "Vêtements"],
  convenience: ["Tienda de barrio", "Minimarkt", "Supérette"],
  dentist: ["Dentista", "Zahnarzt", "Dentiste"],
  doctors: ["Médico", "Arzt", "Médecin"],
  fast_food: ["Comida rápida", "Imbiss", "Restauration rapide"],
  fuel: ["Gasolinera", "Tankstelle", "Station-service"],
  hairdresser: ["Peluquería", "Friseur", "Coiffeur"],
  hospital: ["Hospital", "Krankenhaus", "Hôpital"],
  hotel: ["Hotel", "Hotel", "Hôtel"],
  library: ["Biblioteca", "Bibliothek", "Bibliothèque"],
  park: ["Parque", "Park", "Parc"],
  parking: ["Aparcamiento", "Parkplatz", "Parking"],
  pharmacy: ["Farmacia", "Apotheke", "Pharmacie"],
  post_office: ["Correos", "Post", "Bureau de poste"],
  pub: ["Pub", "Kneipe", "Pub"],
  restaurant: ["Restaurante", "Restaurant", "Restaurant"],
  school: ["Escuela", "Schule", "École"],
  shop: ["Tienda", "Geschäft", "Magasin"],
  supermarket: ["Supermercado", "Supermarkt", "Supermarché"],
  toilets: ["Aseos", "Toiletten", "Toilettes"],
  vending_machine: ["Máquina expendedora", "Automat", "Distributeur automatique"],
};

function tableIn(column: number): Table {
  const phrases = Object.entries(PHRASES).map(([key, row]) => [key, row[column]]);
  // A category's own name is English.
  const categories = column === 0 ? [] : Object.entries(CATEGORIES);
  const names = categories.map(([name, row]) => [`category.${name}`, row[column - 1]]);
  return Object.fromEntries([...phrases, ...names]);
}

export const WORDS: Words = Object.fromEntries(LANGUAGES.map((tag, at) => [tag, tableIn(at)]));
