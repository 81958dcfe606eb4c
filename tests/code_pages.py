"""Short invented tables in many languages, as Excel would save them in each one's code page."""

import numpy as np

# By language: its code page, some headings, and some cells.
WESTERN = {
    "German": "cp1252|Größe Länge Gebühr Menge Straße|Köln München Zürich Bern grün weiß",
    "French": "cp1252|Âge Durée Quantité Région Prix|Orléans Nîmes Besançon Paris élevé réussi",
    "Italian": "cp1252|Età Quantità Città Esito Attività|Forlì Cantù Roma Milano sì caffè",
    "Spanish": "cp1252|Año País Categoría Tamaño Edad|España Málaga León Madrid sí pequeño",
    "Portuguese": "cp1252|Preço Região Situação Mês Idade|Belém Goiânia Porto não média ótimo",
    "Dutch": "cp1252|Patiënt Categorieën Prijs€ Leeftijd Duur|België Italië Utrecht één café ja",
    "Swedish": "cp1252|Ålder Kön Län Längd Pris|Malmö Göteborg Umeå Lund hög låg",
    "Danish": "cp1252|Køn År Beløb Størrelse Pris|København Århus Næstved Odense høj lav",
    "Finnish": "cp1252|Ikä Määrä Päivä Hinta Lääni|Jyväskylä Hämeenlinna Oulu kyllä ei hyvä",
    "English": "cp1252|Price£ Temp°C Area_m² Dose_µg Age|don’t café naïve yes no 5–10",
}
OTHERS = {
    "Polish": "cp1250|Płeć Ilość Wartość Wiek Województwo|Łódź Kraków Gdańsk Poznań mały duży",
    "Czech": "cp1250|Věk Město Počet Množství Cena|Plzeň Třebíč Děčín Brno žena muž",
    "Hungarian": "cp1250|Életkor Város Idő Mennyiség Ár|Győr Pécs Gödöllő Eger nő férfi",
    "Russian": "cp1251|Возраст Город Цена Пол Сумма|Москва Казань Омск Тверь да нет",
    "Greek": "cp1253|Ηλικία Πόλη Τιμή Φύλο Ποσό|Αθήνα Πάτρα Βόλος Λάρισα ναι όχι",
    "Turkish": "cp1254|Yaş Şehir Ağırlık Ücret Sayı|İzmir Muğla Eskişehir Bursa hayır kadın",
    "Hebrew": "cp1255|גיל עיר מחיר כמות מין|חיפה ירושלים אילת נתניה כן לא",
    "Arabic": "cp1256|العمر المدينة السعر الكمية الجنس|القاهرة دبي عمان تونس نعم لا",
    "Lithuanian": "cp1257|Amžius Kiekis Vertė Rūšis Ūgis|Šiauliai Klaipėda Panevėžys Utena taip ne",
    "Japanese": "cp932|年齢 都市 価格 性別 数量|東京 大阪 京都 札幌 はい いいえ",
    "Chinese": "gb18030|年龄 城市 价格 性别 数量|北京 上海 广州 成都 男 女",
    "Traditional": "big5|年齡 城市 價格 性別 數量|台北 高雄 台中 新竹 男 女",
    "Korean": "cp949|나이 도시 가격 성별 수량|서울 부산 대구 인천 예 아니오",
}


def short_files(languages, seed=0, count=12):
    """Yield the text and the code page of `count` tables in each language, none of them ASCII."""
    rng = np.random.default_rng(seed)
    for line in languages.values():
        page, headings, cells = line.split("|")
        made = 0
        while made < count:
            names = rng.choice(headings.split(), 3, replace=False)
            words = rng.choice(cells.split(), rng.integers(2, 5), replace=False)
            rows = range((4, 15, 60)[made % 3])
            body = [f"{rng.integers(90)};{words[row % len(words)]};{row % 2}" for row in rows]
            text = "\r\n".join([";".join(names), *body, ""])
            if not text.isascii():
                made += 1
                yield text, page
